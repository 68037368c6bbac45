-- How many jobs each owner has queued. With one row for an owner, every node would wait for every other's commit, so
-- the count is a sum of shares, and a connection adds to the share that its process id picks.
CREATE TABLE backlog_shares (
    owner  TEXT COLLATE "C" NOT NULL,
    share  INTEGER NOT NULL,
    queued BIGINT NOT NULL,
    PRIMARY KEY (owner, share)
) WITH (fillfactor = 30);

CREATE VIEW backlogs AS SELECT owner, CAST(sum(queued) AS BIGINT) AS queued FROM backlog_shares GROUP BY owner;

CREATE FUNCTION count_backlog() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO backlog_shares
    VALUES (new.owner, pg_backend_pid() % 61, CASE new.state WHEN 'queued' THEN 1 ELSE -1 END)
    ON CONFLICT (owner, share) DO UPDATE SET queued = backlog_shares.queued + excluded.queued;
    RETURN NULL;
END $$;

CREATE TRIGGER job_arrives AFTER INSERT ON jobs
FOR EACH ROW WHEN (new.state = 'queued') EXECUTE FUNCTION count_backlog();

CREATE TRIGGER job_moves AFTER UPDATE OF state ON jobs
FOR EACH ROW WHEN ((old.state = 'queued') <> (new.state = 'queued')) EXECUTE FUNCTION count_backlog();

-- The last transaction of each process. One whose connection broke during a commit learns here whether it held.
CREATE TABLE receipts (
    writer     TEXT COLLATE "C" PRIMARY KEY,
    serial     BIGINT NOT NULL,
    written_at BIGINT NOT NULL
) WITH (fillfactor = 30);

-- A queue leaves dead rows at the head of its indexes, however many ended jobs there are.
ALTER TABLE jobs SET (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 10000);
