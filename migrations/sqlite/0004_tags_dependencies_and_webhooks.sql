-- A queued job that waits for the outputs of others cannot be claimed.
ALTER TABLE jobs ADD COLUMN waiting BIGINT NOT NULL DEFAULT 0;
-- Whether the job's end has more to do: a webhook to post, or jobs to release.
ALTER TABLE jobs ADD COLUMN watched BIGINT NOT NULL DEFAULT 0;

DROP INDEX jobs_queued;
CREATE INDEX jobs_queued ON jobs (owner, priority DESC, id) WHERE state = 'queued' AND waiting = 0;
CREATE INDEX jobs_waiting ON jobs (owner) WHERE waiting = 1;
CREATE INDEX jobs_by_name ON jobs (owner, name, id) WHERE name IS NOT NULL;

CREATE TABLE job_tags (
    job_id TEXT NOT NULL REFERENCES jobs (id) ON DELETE CASCADE,
    place  BIGINT NOT NULL, -- in the job's list
    owner  TEXT NOT NULL,
    tag    TEXT NOT NULL,
    PRIMARY KEY (job_id, place)
) WITHOUT ROWID;

CREATE INDEX job_tags_by_tag ON job_tags (owner, tag, job_id);

-- A row lasts until the parent ends.
CREATE TABLE dependencies (
    job_id    TEXT NOT NULL REFERENCES jobs (id) ON DELETE CASCADE,
    parent_id TEXT NOT NULL,
    PRIMARY KEY (job_id, parent_id)
) WITHOUT ROWID;

CREATE INDEX dependencies_by_parent ON dependencies (parent_id);

-- One that is still to be delivered outlasts its job.
CREATE TABLE webhooks (
    id       TEXT PRIMARY KEY, -- the job's
    attempts BIGINT NOT NULL DEFAULT 0, -- fences the report of a sender that took too long
    ended_at BIGINT,
    due_at   BIGINT, -- null before the job ends, and after the last attempt
    url      TEXT NOT NULL,
    delivery TEXT NOT NULL, -- JSON, from here on
    body     TEXT
);

CREATE INDEX webhooks_due ON webhooks (due_at) WHERE due_at IS NOT NULL;
