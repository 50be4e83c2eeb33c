-- The talker log. An ID starts with the time at which its transmission began.
CREATE TABLE transmissions (
    id       TEXT COLLATE "C" NOT NULL PRIMARY KEY,
    talker   TEXT COLLATE "C",
    target   TEXT COLLATE "C",
    live     BOOLEAN NOT NULL,
    recorded BOOLEAN NOT NULL,
    data     TEXT NOT NULL
);
CREATE INDEX transmissions_by_talker ON transmissions (talker, id);
CREATE INDEX transmissions_by_target ON transmissions (target, id);
CREATE INDEX live_transmissions ON transmissions (id) WHERE live;
CREATE INDEX recorded_transmissions ON transmissions (id) WHERE recorded;

-- The calls that carried each transmission. `target` is repeated here for the search by desk and group.
CREATE TABLE hearings (
    transmission TEXT COLLATE "C" NOT NULL,
    call_id      TEXT COLLATE "C" NOT NULL,
    desk         TEXT COLLATE "C" NOT NULL,
    from_ms      BIGINT NOT NULL,
    until_ms     BIGINT,
    target       TEXT COLLATE "C",
    PRIMARY KEY (transmission, call_id)
);
CREATE INDEX hearings_by_call ON hearings (call_id, transmission);
CREATE INDEX hearings_by_desk ON hearings (desk, transmission);
CREATE INDEX hearings_by_target ON hearings (desk, target, transmission);

-- The sound, as runs of AMR-WB frames (RFC 4867 5.3) that the vault has sealed.
CREATE TABLE recordings (
    transmission TEXT COLLATE "C" NOT NULL,
    from_ms      BIGINT NOT NULL,
    sealed       BYTEA NOT NULL,
    PRIMARY KEY (transmission, from_ms)
);
