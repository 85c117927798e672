-- Runs, what they issued, and how good it was.

CREATE TABLE store.runs (
    run_id VARCHAR NOT NULL,
    flow VARCHAR NOT NULL,
    as_of TIMESTAMPTZ NOT NULL,
    origin TIMESTAMPTZ NOT NULL,
    is_replay BOOLEAN NOT NULL,
    started_at TIMESTAMPTZ NOT NULL,
    finished_at TIMESTAMPTZ,
    status VARCHAR NOT NULL,
    message VARCHAR
);

-- One row for each forecast vintage. Its hours are in store.forecasts, and neither is ever rewritten.
CREATE TABLE store.vintages (
    series VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    origin TIMESTAMPTZ NOT NULL,
    run_id VARCHAR NOT NULL,
    is_published BOOLEAN NOT NULL,
    is_daily BOOLEAN NOT NULL,  -- a daily run issued or confirmed it, so it outlives hourly vintages
    parameters MAP(VARCHAR, DOUBLE) NOT NULL
);

CREATE TABLE store.forecasts (
    series VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    origin TIMESTAMPTZ NOT NULL,
    target_time TIMESTAMPTZ NOT NULL,
    lead_hours INTEGER NOT NULL,
    forecast_mw DOUBLE NOT NULL,
    q05 DOUBLE,
    q10 DOUBLE,
    q25 DOUBLE,
    q50 DOUBLE,
    q75 DOUBLE,
    q90 DOUBLE,
    q95 DOUBLE,
    peak_chance DOUBLE,
    fallback_reason VARCHAR,
    parts_mw MAP(VARCHAR, DOUBLE),
    run_id VARCHAR NOT NULL
);

-- The newest published row of store.forecasts for each series and hour.
CREATE TABLE store.published AS FROM store.forecasts;

-- How far the daily and the hourly vintages that retention removed had reached.
CREATE TABLE store.expired (is_daily BOOLEAN NOT NULL, last_target_time TIMESTAMPTZ);
INSERT INTO store.expired VALUES (true, NULL), (false, NULL);

-- Sums of errors for each local date, from which any period's accuracy follows.
CREATE TABLE store.scores (
    series VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    is_daily BOOLEAN NOT NULL,
    first_lead_hours INTEGER NOT NULL,
    last_lead_hours INTEGER NOT NULL,
    date DATE NOT NULL,
    hours INTEGER NOT NULL,
    error_mw DOUBLE NOT NULL,
    absolute_error_mw DOUBLE NOT NULL,
    squared_error_mw2 DOUBLE NOT NULL,
    positive_hours INTEGER NOT NULL,
    absolute_error_pct DOUBLE,
    squared_error_pct2 DOUBLE,
    peak_mw DOUBLE NOT NULL,
    quantile_hours INTEGER NOT NULL,
    pinball_loss_mw DOUBLE,
    hours_in_80 INTEGER,
    hours_in_90 INTEGER
);
