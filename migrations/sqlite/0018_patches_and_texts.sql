-- The functional alias by which a request's remote user was chosen, as JSON.
ALTER TABLE requests ADD COLUMN alias TEXT;
-- The words for a group's enhanced statuses by their IDs, as JSON.
ALTER TABLE group_documents ADD COLUMN statuses TEXT NOT NULL DEFAULT '{}';

CREATE TABLE patches (
    id       TEXT NOT NULL PRIMARY KEY,
    revision INTEGER NOT NULL,
    state    TEXT NOT NULL,
    data     TEXT NOT NULL
) STRICT;

-- `peer` is the group or the other user, without the parameters of its ID.
CREATE TABLE texts (
    id         TEXT NOT NULL PRIMARY KEY,
    revision   INTEGER NOT NULL,
    dispatcher TEXT NOT NULL,
    peer       TEXT NOT NULL,
    data       TEXT NOT NULL
) STRICT;
CREATE INDEX texts_by_peer ON texts (peer, id);
