-- Times are milliseconds since the Unix epoch. Booleans are 0 or 1. Lists and causes are JSON.

CREATE TABLE accounts (
    name          TEXT PRIMARY KEY,
    display_name  TEXT NOT NULL,
    role          TEXT NOT NULL,
    rights        TEXT NOT NULL,
    disabled      INTEGER NOT NULL,
    password_hash TEXT NOT NULL,
    client_id     TEXT NOT NULL,
    mcptt_id      TEXT UNIQUE,
    sip_uri       TEXT UNIQUE,
    sip_user      TEXT,
    -- These two are encrypted with the key file.
    sip_password  BLOB,
    access_token  BLOB,
    created_at    INTEGER NOT NULL
) STRICT;

-- Sessions and API tokens. Only the SHA-256 of each is kept.
CREATE TABLE credentials (
    id         TEXT PRIMARY KEY,
    digest     BLOB NOT NULL UNIQUE,
    kind       TEXT NOT NULL,
    account    TEXT NOT NULL REFERENCES accounts (name),
    label      TEXT,
    created_at INTEGER NOT NULL,
    expires_at INTEGER
) STRICT;
CREATE INDEX credentials_by_account ON credentials (account);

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

CREATE TABLE requests (
    number             INTEGER PRIMARY KEY,
    id                 TEXT NOT NULL UNIQUE,
    dispatcher         TEXT NOT NULL,
    created_at         INTEGER NOT NULL,
    updated_at         INTEGER NOT NULL,
    revision           INTEGER NOT NULL,
    kind               TEXT NOT NULL,
    remote_user        TEXT NOT NULL,
    remote_user_name   TEXT,
    target             TEXT,
    target_name        TEXT,
    notify             INTEGER NOT NULL,
    priority           TEXT,
    commencement       TEXT,
    verify_affiliation INTEGER NOT NULL,
    note               TEXT,
    state              TEXT NOT NULL,
    cause              TEXT
) STRICT;
CREATE INDEX requests_by_time ON requests (created_at);
CREATE INDEX requests_by_dispatcher ON requests (dispatcher, created_at);
CREATE INDEX requests_by_remote_user ON requests (remote_user, created_at);
CREATE INDEX requests_by_target ON requests (target, created_at);
CREATE INDEX requests_by_state ON requests (state, created_at);

-- The one ordered log, behind the timelines and the WebSocket.
CREATE TABLE events (
    seq        INTEGER PRIMARY KEY AUTOINCREMENT,
    at         INTEGER NOT NULL,
    type       TEXT NOT NULL,
    -- The account that it concerns.
    account    TEXT,
    request_id TEXT,
    data       TEXT NOT NULL,
    step       TEXT
) STRICT;
CREATE INDEX events_by_request ON events (request_id) WHERE request_id IS NOT NULL;
CREATE INDEX events_by_type ON events (type) WHERE request_id IS NULL;
