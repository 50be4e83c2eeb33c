-- An account takes its profile's rights in the transaction that gives it the ID.
ALTER TABLE profiles DROP COLUMN mirrored_to;
