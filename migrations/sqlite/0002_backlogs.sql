-- How many jobs each owner has queued, so that neither the limit on them nor taking turns needs a count.
CREATE TABLE backlogs (
    owner  TEXT PRIMARY KEY,
    queued BIGINT NOT NULL
) WITHOUT ROWID;

CREATE TRIGGER job_arrives AFTER INSERT ON jobs WHEN new.state = 'queued' BEGIN
    INSERT INTO backlogs VALUES (new.owner, 1) ON CONFLICT (owner) DO UPDATE SET queued = queued + 1;
END;

CREATE TRIGGER job_moves AFTER UPDATE OF state ON jobs WHEN (old.state = 'queued') <> (new.state = 'queued') BEGIN
    INSERT INTO backlogs VALUES (new.owner, CASE new.state WHEN 'queued' THEN 1 ELSE -1 END)
    ON CONFLICT (owner) DO UPDATE SET queued = queued + excluded.queued;
END;
