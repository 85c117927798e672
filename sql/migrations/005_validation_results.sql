-- What Great Expectations made of each batch.

CREATE TABLE store.validation_results (
    batch_id INTEGER NOT NULL,
    suite VARCHAR NOT NULL,
    expectation VARCHAR NOT NULL,
    column_name VARCHAR,
    success BOOLEAN NOT NULL,
    unexpected_count BIGINT,
    observed_value VARCHAR,
    severity VARCHAR NOT NULL,
    check_name VARCHAR NOT NULL,
    arguments JSON NOT NULL,
    error VARCHAR
);
