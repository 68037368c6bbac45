-- The schema that both engines share; src/db/schema.rs translates three of its words for PostgreSQL.
-- Times are milliseconds since the Unix epoch. Bulky columns come last, so that reading the others skips them.

CREATE TABLE jobs (
    id               TEXT PRIMARY KEY, -- a version 7 UUID, so the order of ids is the order of arrival
    owner            TEXT NOT NULL,
    name             TEXT,
    kind             TEXT NOT NULL,
    priority         BIGINT NOT NULL,
    state            TEXT NOT NULL CHECK (state IN ('queued', 'running', 'completed', 'failed', 'cancelled')),
    attempts         BIGINT NOT NULL DEFAULT 0, -- fences the writes of a worker that has lost its lease
    lease_expires_at BIGINT,
    cancel_requested BIGINT NOT NULL DEFAULT 0,
    last_event       BIGINT NOT NULL,
    memory_bytes     BIGINT NOT NULL, -- an estimate of its peak, with its inputs
    checkpoint       TEXT, -- the array that the next attempt starts from
    idempotency_key  TEXT,
    fingerprint      TEXT, -- of the request that first used the key
    created_at       BIGINT NOT NULL,
    started_at       BIGINT,
    finished_at      BIGINT,
    progress         TEXT, -- JSON, from here on
    error            TEXT,
    solver           TEXT NOT NULL,
    problem          TEXT NOT NULL,
    brief_result     TEXT, -- the result without values and labels, for lists
    result           TEXT,
    CHECK ((state = 'running') = (lease_expires_at IS NOT NULL)),
    CHECK ((state IN ('queued', 'running')) = (finished_at IS NULL))
);

-- Every query on these names a state, so ended jobs cost claims nothing, and no filter of a list scans.
CREATE INDEX jobs_queued ON jobs (owner, priority DESC, id) WHERE state = 'queued';
CREATE INDEX jobs_by_state ON jobs (state, owner, id);
CREATE INDEX jobs_by_kind ON jobs (state, owner, kind, id);
CREATE UNIQUE INDEX jobs_by_key ON jobs (owner, idempotency_key) WHERE idempotency_key IS NOT NULL;

-- A row is a batch of consecutive events, of which the last has the id `last_id`.
CREATE TABLE events (
    job_id  TEXT NOT NULL REFERENCES jobs (id) ON DELETE CASCADE,
    last_id BIGINT NOT NULL,
    batch   TEXT NOT NULL,
    PRIMARY KEY (job_id, last_id)
);

CREATE TABLE arrays (
    id          TEXT PRIMARY KEY, -- a hash of the owner and the content
    owner       TEXT NOT NULL,
    uploaded    BIGINT NOT NULL, -- an upload stays until it is deleted; any other array goes with its last job
    bytes       BIGINT NOT NULL,
    created_at  BIGINT NOT NULL,
    file        TEXT,
    description TEXT NOT NULL,
    data        BLOB,
    CHECK ((file IS NULL) <> (data IS NULL))
);

CREATE INDEX arrays_uploaded ON arrays (owner, created_at, id) WHERE uploaded = 1;
CREATE INDEX arrays_in_files ON arrays (file) WHERE file IS NOT NULL;

CREATE TABLE job_arrays (
    job_id   TEXT NOT NULL REFERENCES jobs (id) ON DELETE CASCADE,
    array_id TEXT NOT NULL REFERENCES arrays (id) ON DELETE CASCADE,
    output   TEXT NOT NULL, -- the output's name; empty for an input, and '*' for a checkpoint
    PRIMARY KEY (job_id, output, array_id)
) WITHOUT ROWID;

CREATE INDEX job_arrays_by_array ON job_arrays (array_id);

-- The store that --arrays names holds this id too, once it is marked.
CREATE TABLE shared_store (
    one    BIGINT PRIMARY KEY CHECK (one = 1),
    id     TEXT NOT NULL,
    marked BIGINT NOT NULL
);
