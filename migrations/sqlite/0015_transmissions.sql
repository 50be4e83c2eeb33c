-- The talker log. An ID starts with the time at which its transmission began.
CREATE TABLE transmissions (
    id       TEXT NOT NULL PRIMARY KEY,
    talker   TEXT,
    target   TEXT,
    live     INTEGER NOT NULL,
    recorded INTEGER NOT NULL,
    data     TEXT NOT NULL
) STRICT;
CREATE INDEX transmissions_by_talker ON transmissions (talker, id);
CREATE INDEX transmissions_by_target ON transmissions (target, id);
CREATE INDEX live_transmissions ON transmissions (id) WHERE live;
CREATE INDEX recorded_transmissions ON transmissions (id) WHERE recorded;

-- The calls that carried each transmission. `target` is repeated here for the search by desk and group.
CREATE TABLE hearings (
    transmission TEXT NOT NULL,
    call_id      TEXT NOT NULL,
    desk         TEXT NOT NULL,
    from_ms      INTEGER NOT NULL,
    until_ms     INTEGER,
    target       TEXT,
    PRIMARY KEY (transmission, call_id)
) STRICT, WITHOUT ROWID;
CREATE INDEX hearings_by_call ON hearings (call_id, transmission);
CREATE INDEX hearings_by_desk ON hearings (desk, transmission);
CREATE INDEX hearings_by_target ON hearings (desk, target, transmission);

-- The sound, as runs of AMR-WB frames (RFC 4867 5.3) that the vault has sealed.
CREATE TABLE recordings (
    transmission TEXT NOT NULL,
    from_ms      INTEGER NOT NULL,
    sealed       BLOB NOT NULL,
    PRIMARY KEY (transmission, from_ms)
) STRICT;
