-- A row is a batch of changes to the states of one owner's jobs. Rows do not commit in the order of their serials, so a
-- reader that went by those could pass one by. Each is given its place once it has committed, by whoever reads first.
CREATE SEQUENCE change_numbers;

CREATE TABLE changes (
    serial  BIGINT PRIMARY KEY DEFAULT nextval('change_numbers'),
    place   BIGINT,
    owner   TEXT COLLATE "C" NOT NULL,
    made_at BIGINT NOT NULL,
    batch   TEXT COLLATE "C" NOT NULL
);

CREATE INDEX changes_by_owner ON changes (owner, place) WHERE place IS NOT NULL;
CREATE INDEX changes_unplaced ON changes (owner, serial) WHERE place IS NULL;
