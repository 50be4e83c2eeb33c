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
