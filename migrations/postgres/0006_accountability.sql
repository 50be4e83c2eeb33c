-- A position in the log names its user here. Such a row is outside the audit chain.
ALTER TABLE events ADD COLUMN track TEXT COLLATE "C";
CREATE INDEX events_by_track ON events (track, seq) WHERE track IS NOT NULL;
CREATE INDEX tracks_by_age ON events (at) WHERE track IS NOT NULL;

-- The check-in timers, each as the API gives it.
CREATE TABLE timers (
    id       TEXT COLLATE "C" NOT NULL PRIMARY KEY,
    revision BIGINT NOT NULL,
    state    TEXT NOT NULL,
    data     TEXT NOT NULL
);
CREATE INDEX timers_by_state ON timers (state, id);

ALTER TABLE batch_members ADD COLUMN transmitted_at BIGINT;
