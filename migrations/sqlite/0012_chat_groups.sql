-- Whether the group is a chat group, whose members join its call and are never invited.
ALTER TABLE group_documents ADD COLUMN is_chat INTEGER NOT NULL DEFAULT 0;
