-- The files that no row of `arrays` names: each is being written, or is to be removed. No other file is ever removed.
CREATE TABLE loose_files (
    name     TEXT COLLATE "C" PRIMARY KEY,
    begun_at BIGINT -- null once the file may no longer get a row
);

-- The files that this database knew when it was found to be a copy. The original may still need them.
CREATE TABLE inherited_files (
    name TEXT COLLATE "C" PRIMARY KEY
);

-- Where this database and its own folder of arrays were at the last start.
CREATE TABLE provenance (
    one         BIGINT PRIMARY KEY CHECK (one = 1),
    database_id TEXT COLLATE "C" NOT NULL,
    folder_id   TEXT COLLATE "C" NOT NULL -- empty for a shared store
);
