-- Each desk's key sets and CSKs, as one value that the vault has sealed.
CREATE TABLE desk_keys (
    account TEXT NOT NULL PRIMARY KEY REFERENCES accounts (name),
    sealed  BLOB NOT NULL
) STRICT;

-- The safeguards that a document turns off, as a JSON list.
ALTER TABLE group_documents ADD COLUMN waived TEXT NOT NULL DEFAULT '[]';
ALTER TABLE profiles ADD COLUMN waived TEXT NOT NULL DEFAULT '[]';
ALTER TABLE service_configuration ADD COLUMN waived TEXT NOT NULL DEFAULT '[]';

-- The KMS of each contact for whom the profile names one, as a JSON object.
ALTER TABLE profiles ADD COLUMN kms_uris TEXT NOT NULL DEFAULT '{}';
