-- A row is a batch of changes to the states of one owner's jobs. With one writer, the order of rows is that of commits.
CREATE TABLE changes (
    serial  INTEGER PRIMARY KEY,
    place   BIGINT GENERATED ALWAYS AS (serial),
    owner   TEXT NOT NULL,
    made_at BIGINT NOT NULL,
    batch   TEXT NOT NULL
);

CREATE INDEX changes_by_owner ON changes (owner, place);
