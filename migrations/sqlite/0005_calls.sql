CREATE TABLE calls (
    id         TEXT PRIMARY KEY,
    dispatcher TEXT NOT NULL,
    revision   INTEGER NOT NULL,
    state      TEXT NOT NULL,
    request_id TEXT,
    created_at INTEGER NOT NULL,
    -- The whole call, as the API gives it.
    data       TEXT NOT NULL
) STRICT;
CREATE INDEX calls_by_dispatcher ON calls (dispatcher, id);
CREATE INDEX calls_by_state ON calls (state, id);
CREATE INDEX calls_by_request ON calls (request_id) WHERE request_id IS NOT NULL;
