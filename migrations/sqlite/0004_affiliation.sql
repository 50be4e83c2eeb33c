-- The groups that a desk rejoins after every registration.
CREATE TABLE desk_groups (
    account  TEXT NOT NULL REFERENCES accounts (name),
    group_id TEXT NOT NULL,
    PRIMARY KEY (account, group_id)
) STRICT;
