-- What each desk keeps on its board, as JSON: its tiles, its sets of groups and its missed calls.
CREATE TABLE desk_boards (
    account TEXT NOT NULL PRIMARY KEY REFERENCES accounts (name),
    data    TEXT NOT NULL
) STRICT;
