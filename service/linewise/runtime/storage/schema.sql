-- Format 2. Times are ISO 8601 text. The version is in `user_version`.

-- Every event heard, in order, bar repeats.
CREATE TABLE events (
    sequence INTEGER PRIMARY KEY,
    received_at TEXT NOT NULL,
    id TEXT,
    type TEXT,           -- Null where the body is not a well-formed event.
    body TEXT NOT NULL,  -- JSON, or else the start of what came.
    reason TEXT,         -- Why it was rejected; null where it was not.
    plant TEXT,          -- The fingerprint of the plant that it was rejected under.
    ignored TEXT,        -- Why it changed nothing, though it was not rejected.
    warning TEXT
);
CREATE INDEX events_by_id ON events (id) WHERE id IS NOT NULL;
CREATE INDEX events_without_id ON events (body) WHERE id IS NULL;

-- The present state, written in the same transaction as the events that made it.
CREATE TABLE state (
    position INTEGER PRIMARY KEY,  -- Keeps orders oldest first.
    kind TEXT NOT NULL,
    name TEXT NOT NULL,
    value TEXT NOT NULL,           -- JSON.
    UNIQUE (kind, name)
);

-- `memory`, which older stores lack, is made when the store is opened: see database.py.

-- Earlier states. The journal is cut only at one of these, so that it can always be replayed.
CREATE TABLE snapshots (
    sequence INTEGER PRIMARY KEY,  -- Of the last event that it includes.
    taken_at TEXT NOT NULL,
    state TEXT NOT NULL            -- A JSON array of [kind, name, value].
);

-- A summary of every plan.
CREATE TABLE plans (
    revision INTEGER PRIMARY KEY,
    sequence INTEGER NOT NULL,     -- Of the last event that it takes in.
    summary TEXT NOT NULL          -- JSON.
);
CREATE INDEX plans_by_sequence ON plans (sequence);

-- `site`, `plan` (the latest, in full) and `plant` (the fingerprint of that plan's plant).
-- `session` and `parts` say what the broker should be holding. Only a backup has `least_revision`.
-- Each `program NAME` is a placement program, which is made again if it is missing.
CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL);
