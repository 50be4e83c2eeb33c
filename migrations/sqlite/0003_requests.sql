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
    urgency            TEXT,
    verify_affiliation INTEGER NOT NULL,
    note               TEXT,
    state              TEXT NOT NULL,
    cause              TEXT,
    call_id            TEXT,
    idempotency_key    TEXT,
    -- From `created_at` to the radio's outcome.
    outcome_ms         INTEGER,
    review             TEXT
) STRICT;
CREATE UNIQUE INDEX requests_by_key ON requests (dispatcher, idempotency_key)
    WHERE idempotency_key IS NOT NULL;
-- These find open requests. The history has an index of its own, which inserts do not pay for.
CREATE INDEX requests_by_remote_user ON requests (remote_user, created_at);
CREATE INDEX requests_by_state ON requests (state, created_at);

-- The one ordered log, behind the timelines, the WebSocket and the audit log.
CREATE TABLE events (
    seq        INTEGER PRIMARY KEY,
    at         INTEGER NOT NULL,
    type       TEXT NOT NULL,
    -- The account that it concerns.
    account    TEXT,
    request_id TEXT,
    data       TEXT NOT NULL,
    step       TEXT,
    -- SHA-256 over the previous row's hash and this row.
    hash       BLOB NOT NULL
) STRICT;
CREATE INDEX events_by_request ON events (request_id) WHERE request_id IS NOT NULL;
CREATE INDEX events_by_type ON events (type, seq) WHERE step IS NULL;
