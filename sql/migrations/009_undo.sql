-- Priority of sources, and undoing a batch.

ALTER TABLE store.batches ADD COLUMN priority INTEGER DEFAULT 0;
ALTER TABLE store.batches ADD COLUMN undone_at TIMESTAMPTZ;
ALTER TABLE store.batches ADD COLUMN new_values BIGINT;  -- NULL before this format, which also kept no repeats
ALTER TABLE store.batches ADD COLUMN revised_values BIGINT;

-- A value equal to the stored one of its priority is not stored again. A row here says that a batch repeated every such
-- value in a range, so that undoing the earlier batch can hand them to this one.
CREATE TABLE store.repeats (
    batch_id INTEGER NOT NULL,
    variable VARCHAR NOT NULL,
    name VARCHAR NOT NULL,
    issued_at TIMESTAMPTZ NOT NULL,  -- -infinity for readings
    first_start TIMESTAMPTZ NOT NULL,
    last_start TIMESTAMPTZ NOT NULL
);

-- What undone batches had stored.
CREATE TABLE store.undone_readings (
    variable VARCHAR NOT NULL,
    name VARCHAR NOT NULL,
    start TIMESTAMPTZ NOT NULL,
    issued_at TIMESTAMPTZ NOT NULL,  -- likewise
    interval_s INTEGER NOT NULL,
    value DOUBLE NOT NULL,
    batch_id INTEGER NOT NULL
);
