CREATE TABLE directory (
    id        TEXT PRIMARY KEY,
    kind      TEXT NOT NULL,
    name      TEXT NOT NULL,
    -- Where the name is from. Only a source that ranks as high may replace it.
    name_rank INTEGER NOT NULL,
    call_sign TEXT,
    tags      TEXT NOT NULL,
    psi       TEXT
) STRICT;

-- What group documents say. `members` is null until one has listed them.
CREATE TABLE group_documents (
    id                 TEXT PRIMARY KEY,
    preconfigured_only INTEGER NOT NULL,
    members            TEXT
) STRICT;

-- What user profiles say, whether or not an account has their ID.
CREATE TABLE profiles (
    id          TEXT PRIMARY KEY,
    rights      TEXT NOT NULL,
    contact_ids TEXT NOT NULL,
    group_ids   TEXT NOT NULL,
    -- The account that has been given these rights.
    mirrored_to TEXT
) STRICT;

-- What the service configuration says, in one row.
CREATE TABLE service_configuration (
    priorities TEXT NOT NULL
) STRICT;
INSERT INTO service_configuration (priorities) VALUES ('{}');

-- The ID need not be in the directory.
CREATE TABLE favourites (
    account TEXT NOT NULL REFERENCES accounts (name) ON DELETE CASCADE,
    id      TEXT NOT NULL,
    kind    TEXT NOT NULL,
    place   INTEGER NOT NULL,
    PRIMARY KEY (account, id)
) STRICT;

-- A version rises with every change, which tells a process that its copy in memory is stale.
CREATE TABLE versions (
    name    TEXT PRIMARY KEY,
    version INTEGER NOT NULL
) STRICT;
INSERT INTO versions (name, version) VALUES ('directory', 0);
