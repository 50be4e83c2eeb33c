CREATE TABLE batches (
    id              TEXT PRIMARY KEY,
    dispatcher      TEXT NOT NULL,
    state           TEXT NOT NULL,
    idempotency_key TEXT,
    -- A digest of what was posted with that key.
    fingerprint     TEXT,
    -- The whole batch, as the API gives it.
    data            TEXT NOT NULL
);
CREATE INDEX batches_by_dispatcher ON batches (dispatcher, id);
CREATE INDEX batches_by_state ON batches (state, id);
CREATE UNIQUE INDEX batches_by_key ON batches (dispatcher, idempotency_key)
    WHERE idempotency_key IS NOT NULL;
CREATE UNIQUE INDEX batches_running ON batches (dispatcher) WHERE state = 'running';

CREATE TABLE batch_members (
    batch_id   TEXT NOT NULL REFERENCES batches (id) ON DELETE CASCADE,
    position   BIGINT NOT NULL,
    user_id    TEXT NOT NULL,
    name       TEXT,
    request_id TEXT,
    not_sent   TEXT,
    heard_at   BIGINT,
    PRIMARY KEY (batch_id, position)
);
CREATE INDEX batch_members_by_request ON batch_members (request_id) WHERE request_id IS NOT NULL;
