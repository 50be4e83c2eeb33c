-- The history's index: for each block of 1024 requests, each searchable fact as one column of
-- values. It is made from `requests` alone, and can be deleted at any time.
CREATE TABLE request_blocks (
    block    INTEGER PRIMARY KEY,
    first_at INTEGER NOT NULL,
    last_at  INTEGER NOT NULL,
    -- Not NULL while the block is being indexed.
    claim    INTEGER
) STRICT;

CREATE TABLE request_facets (
    block INTEGER NOT NULL REFERENCES request_blocks (block) ON DELETE CASCADE,
    facet TEXT NOT NULL,
    data  BLOB NOT NULL,
    PRIMARY KEY (block, facet)
) STRICT;

-- Whatever changes a request takes its block out of the index, in the same transaction.
CREATE TRIGGER request_added AFTER INSERT ON requests BEGIN
    DELETE FROM request_blocks WHERE block = NEW.number / 1024;
END;
CREATE TRIGGER request_changed AFTER UPDATE ON requests BEGIN
    DELETE FROM request_blocks WHERE block = NEW.number / 1024;
END;
CREATE TRIGGER request_removed AFTER DELETE ON requests BEGIN
    DELETE FROM request_blocks WHERE block = OLD.number / 1024;
END;

-- SIP messages. Those of one moment are compressed together, whichever requests they belong to.
CREATE TABLE trace_chunks (
    chunk INTEGER PRIMARY KEY,
    data  BLOB NOT NULL
) STRICT;

CREATE TABLE traces (
    request_id TEXT NOT NULL,
    chunk      INTEGER NOT NULL,
    PRIMARY KEY (request_id, chunk)
) STRICT, WITHOUT ROWID;
