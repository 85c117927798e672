-- Quarter or half hours, for a workspace that sets interval_minutes.

-- Derived like store.hours: every interval of every cleaned hour of a series that has readings.
CREATE TABLE store.intervals (
    series VARCHAR NOT NULL,
    hour_start TIMESTAMPTZ NOT NULL,
    minute TINYINT NOT NULL,
    reported DOUBLE,
    value DOUBLE,
    flag VARCHAR
);

-- One row for each hour of a published vintage. The views work out each interval's forecast and quantiles from it.
CREATE TABLE store.interval_shapes (
    series VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    origin TIMESTAMPTZ NOT NULL,
    run_id VARCHAR NOT NULL,
    target_time TIMESTAMPTZ NOT NULL,
    offsets_mw FLOAT[] NOT NULL,  -- each interval's forecast less the hour's
    noise_mw FLOAT NOT NULL,  -- the standard deviation of an interval about that shape
    is_interpolated BOOLEAN NOT NULL,
    is_never_negative BOOLEAN NOT NULL
);
