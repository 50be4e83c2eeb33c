-- The desks that an account may staff, and the rights that no user profile may give it, as JSON lists.
ALTER TABLE accounts ADD COLUMN desks TEXT NOT NULL DEFAULT '[]';
ALTER TABLE accounts ADD COLUMN withheld TEXT NOT NULL DEFAULT '[]';
ALTER TABLE accounts ADD COLUMN agency TEXT;
-- The desk that a session or a token has taken.
ALTER TABLE credentials ADD COLUMN desk TEXT;

-- An entry's agency, and the agencies that it is shared with, as JSON.
ALTER TABLE directory ADD COLUMN belonging TEXT;
-- The entries that an admin has removed, which XCAP must not bring back.
CREATE TABLE removed_entries (
    id        TEXT NOT NULL PRIMARY KEY,
    belonging TEXT
) STRICT;

-- A request with no operator was sent by its desk's own account.
ALTER TABLE requests ADD COLUMN operator TEXT;
ALTER TABLE requests ADD COLUMN incident TEXT;
CREATE INDEX requests_by_incident ON requests (incident) WHERE incident IS NOT NULL;
CREATE INDEX entries_by_time ON events (at) WHERE step IS NULL AND track IS NULL;

CREATE TABLE shifts (
    id       TEXT NOT NULL PRIMARY KEY,
    desk     TEXT NOT NULL,
    operator TEXT NOT NULL,
    ended_at INTEGER,
    data     TEXT NOT NULL
) STRICT;
CREATE INDEX open_shifts ON shifts (id) WHERE ended_at IS NULL;

CREATE TABLE incidents (
    id       TEXT NOT NULL PRIMARY KEY,
    ended_at INTEGER,
    data     TEXT NOT NULL
) STRICT;
CREATE INDEX open_incidents ON incidents (id) WHERE ended_at IS NULL;

-- The spans in which a radio was part of an incident. Its track is kept for those.
CREATE TABLE incident_radios (
    user_id  TEXT NOT NULL,
    incident TEXT NOT NULL REFERENCES incidents (id) ON DELETE CASCADE,
    from_at  INTEGER NOT NULL,
    to_at    INTEGER NOT NULL,
    PRIMARY KEY (user_id, incident)
) STRICT;
