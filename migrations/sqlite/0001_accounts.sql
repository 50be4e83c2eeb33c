-- Times are milliseconds since the Unix epoch. Booleans are 0 or 1. Lists and causes are JSON.

CREATE TABLE accounts (
    name          TEXT PRIMARY KEY,
    display_name  TEXT NOT NULL,
    role          TEXT NOT NULL,
    rights        TEXT NOT NULL,
    disabled      INTEGER NOT NULL,
    auto_answer   INTEGER NOT NULL,
    -- NULL for an account that only signs on.
    password_hash TEXT,
    client_id     TEXT NOT NULL,
    mcptt_id      TEXT UNIQUE,
    sip_uri       TEXT UNIQUE,
    sip_user      TEXT,
    -- These three are encrypted with the key file.
    sip_password  BLOB,
    access_token  BLOB,
    refresh_token BLOB,
    -- When to refresh an access token that came from a sign-on, and when it expires.
    refresh_at    INTEGER,
    token_ends_at INTEGER,
    created_at    INTEGER NOT NULL
) STRICT;

-- Sessions and API tokens. Only the SHA-256 of each is kept.
CREATE TABLE credentials (
    id           TEXT PRIMARY KEY,
    digest       BLOB NOT NULL UNIQUE,
    kind         TEXT NOT NULL,
    account      TEXT NOT NULL REFERENCES accounts (name),
    label        TEXT,
    read_only    INTEGER NOT NULL,
    issued_at    INTEGER NOT NULL,
    expires_at   INTEGER,
    last_used_at INTEGER
) STRICT;
CREATE INDEX credentials_by_account ON credentials (account);
