-- Finds the requests that are open or have just ended. Each state's entries grow at one end, so a
-- commit writes few pages of it however long the history is.
DROP INDEX requests_by_remote_user;
DROP INDEX requests_by_state;
CREATE INDEX requests_by_state ON requests (state, updated_at, remote_user);
