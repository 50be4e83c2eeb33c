-- In each of these, `data` is the whole thing as the API gives it.

CREATE TABLE alerts (
    id        TEXT PRIMARY KEY,
    revision  INTEGER NOT NULL,
    active    INTEGER NOT NULL,
    user_id   TEXT,
    -- The desks that it came to, each between spaces.
    desks     TEXT NOT NULL,
    raised_at INTEGER NOT NULL,
    data      TEXT NOT NULL
) STRICT;
CREATE INDEX alerts_by_activity ON alerts (active, id);

CREATE TABLE call_backs (
    id           TEXT PRIMARY KEY,
    revision     INTEGER NOT NULL,
    dispatcher   TEXT NOT NULL,
    state        TEXT NOT NULL,
    requested_at INTEGER NOT NULL,
    data         TEXT NOT NULL
) STRICT;
CREATE INDEX call_backs_by_state ON call_backs (state);

-- Each user's last.
CREATE TABLE positions (
    user_id TEXT PRIMARY KEY,
    at      INTEGER NOT NULL,
    data    TEXT NOT NULL
) STRICT;

CREATE TABLE selected_groups (
    account  TEXT PRIMARY KEY REFERENCES accounts (name),
    group_id TEXT NOT NULL
) STRICT;
