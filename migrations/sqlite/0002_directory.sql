CREATE TABLE directory (
    id        TEXT PRIMARY KEY,
    kind      TEXT NOT NULL,
    name      TEXT NOT NULL,
    call_sign TEXT,
    tags      TEXT NOT NULL,
    psi       TEXT
) STRICT;

-- A version rises with every change, which tells a process that its copy in memory is stale.
CREATE TABLE versions (
    name    TEXT PRIMARY KEY,
    version INTEGER NOT NULL
) STRICT;
INSERT INTO versions (name, version) VALUES ('directory', 0);
