CREATE TABLE webhooks (
    id         TEXT PRIMARY KEY,
    created_at BIGINT NOT NULL,
    -- Rises when an admin changes it.
    revision   BIGINT NOT NULL,
    settings   TEXT NOT NULL,
    -- Sealed, in hexadecimal. NULL after the key was reset.
    secret     TEXT,
    -- Every event up to this one has been delivered, or was not for it.
    position   BIGINT NOT NULL,
    failures   BIGINT NOT NULL,
    retry_at   BIGINT
);

CREATE TABLE webhook_deliveries (
    webhook_id TEXT NOT NULL REFERENCES webhooks (id) ON DELETE CASCADE,
    number     BIGINT NOT NULL,
    seq        BIGINT,
    -- The whole delivery, as the API gives it.
    data       TEXT NOT NULL,
    PRIMARY KEY (webhook_id, number)
);
