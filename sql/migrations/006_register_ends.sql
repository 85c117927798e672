-- The first and last running total of each meter in each batch. The rise from one batch to the next is load too.

CREATE TABLE store.register_ends (
    name VARCHAR NOT NULL,
    read_at TIMESTAMPTZ NOT NULL,
    total_mwh DOUBLE NOT NULL,
    peak_mw DOUBLE NOT NULL,
    batch_id INTEGER NOT NULL
);
