-- The SIP dialog of each answered call, from which the next run ends a call that a crash has left open.
CREATE TABLE dialogs (
    call_id TEXT NOT NULL PRIMARY KEY,
    data    TEXT NOT NULL
);
