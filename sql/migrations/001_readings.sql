-- What came in, and what the prefilter made of it. There are no primary keys: they make bulk loads ten times slower,
-- and the one writer keeps rows unique.

CREATE TABLE store.facts (key VARCHAR NOT NULL, value VARCHAR NOT NULL);

CREATE TABLE store.batches (
    batch_id INTEGER NOT NULL,
    kind VARCHAR,
    source VARCHAR NOT NULL,
    digest VARCHAR,  -- of a file's bytes and options; NULL for a feed
    received_at TIMESTAMPTZ NOT NULL,
    how_read JSON NOT NULL,
    rows_kept BIGINT NOT NULL,
    rows_dropped BIGINT NOT NULL,
    quarantine_reason VARCHAR
);

-- Append only. A revision is a row with a later batch.
CREATE TABLE store.readings (
    variable VARCHAR NOT NULL,
    name VARCHAR NOT NULL,
    start TIMESTAMPTZ NOT NULL,
    interval_s INTEGER NOT NULL,  -- 0 for an instant reading
    value DOUBLE NOT NULL,
    batch_id INTEGER NOT NULL
);

-- Append only, likewise, but for superseded_at.
CREATE TABLE store.weather_forecasts (
    variable VARCHAR NOT NULL,
    name VARCHAR NOT NULL,
    hour_start TIMESTAMPTZ NOT NULL,
    issued_at TIMESTAMPTZ NOT NULL,
    value DOUBLE NOT NULL,
    batch_id INTEGER NOT NULL,
    superseded_at TIMESTAMPTZ NOT NULL  -- issue time of the next vintage in the same day of lead, or infinity
);

-- Derived from readings and marks: every hour from the first reading to the last.
CREATE TABLE store.hours (
    variable VARCHAR NOT NULL,
    name VARCHAR NOT NULL,
    hour_start TIMESTAMPTZ NOT NULL,
    reported DOUBLE,
    value DOUBLE,
    flag VARCHAR,
    delay_hours TINYINT NOT NULL,  -- how many later hours the verdict needed
    first_value DOUBLE,  -- the verdict until then; NULL where there was no delay
    first_flag VARCHAR
);

-- The extent of store.hours and store.weather_forecasts, so that listing them reads neither.
CREATE TABLE store.spans (
    is_forecast BOOLEAN NOT NULL,
    variable VARCHAR NOT NULL,
    name VARCHAR NOT NULL,
    first_hour TIMESTAMPTZ NOT NULL,
    last_hour TIMESTAMPTZ NOT NULL,
    interval_s INTEGER  -- of the newest reading; NULL for forecasts and for totals, which have no readings
);

-- What is left to do. The prefilter, the scorer and each model state remember the last change they have seen.
CREATE TABLE store.changes (
    change_id BIGINT NOT NULL,
    variable VARCHAR NOT NULL,
    name VARCHAR NOT NULL,
    first_hour TIMESTAMPTZ NOT NULL
);

CREATE TABLE store.totals (total VARCHAR NOT NULL, member VARCHAR NOT NULL);

CREATE TABLE store.feed_cursors (feed VARCHAR NOT NULL, cursor JSON NOT NULL);

CREATE TABLE store.calendar (
    date DATE NOT NULL,
    day_type VARCHAR NOT NULL,
    holiday_name VARCHAR,
    event_name VARCHAR,
    is_bridge_day BOOLEAN NOT NULL,
    is_day_off BOOLEAN NOT NULL
);

CREATE TABLE store.quality_events (
    raised_at TIMESTAMPTZ NOT NULL,
    severity VARCHAR NOT NULL,
    check_name VARCHAR NOT NULL,
    message VARCHAR NOT NULL,
    series VARCHAR,
    first_hour TIMESTAMPTZ,
    last_hour TIMESTAMPTZ,
    source VARCHAR,
    run_id VARCHAR
);
