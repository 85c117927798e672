-- What is known of a series besides load and weather. Append only: a revision is a row with a later batch.
CREATE TABLE store.inputs (
    variable VARCHAR NOT NULL,  -- input:NAME, or external:PROVIDER for an outside forecast
    name VARCHAR NOT NULL,  -- the series, or * for all
    start TIMESTAMPTZ NOT NULL,  -- of an hour
    issued_at TIMESTAMPTZ NOT NULL,  -- -infinity if it is known in advance
    interval_s INTEGER NOT NULL,  -- how long the value holds: whole hours
    value DOUBLE NOT NULL,
    batch_id INTEGER NOT NULL
);
