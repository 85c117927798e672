-- What was handed over at each gate. Once the gate has passed, only the rename of a series touches these rows.

CREATE TABLE store.submissions (
    submission_id INTEGER NOT NULL,
    name VARCHAR NOT NULL,
    delivery_date DATE NOT NULL,
    gate TIMESTAMPTZ NOT NULL,
    frozen_at TIMESTAMPTZ NOT NULL,
    file VARCHAR NOT NULL,  -- absolute, or relative to the workspace
    digest VARCHAR NOT NULL,  -- of what the file holds
    left_out VARCHAR[] NOT NULL,  -- the series that had no forecast
    run_id VARCHAR,  -- NULL between runs
    is_staged BOOLEAN NOT NULL  -- the file is not yet known to have taken its name
);

CREATE TABLE store.submitted_forecasts (
    submission_id INTEGER NOT NULL,
    series VARCHAR NOT NULL,
    submitted_as VARCHAR NOT NULL,
    target_time TIMESTAMPTZ NOT NULL,
    hour_start TIMESTAMPTZ NOT NULL,
    origin TIMESTAMPTZ NOT NULL,
    model VARCHAR NOT NULL,
    forecast_mw DOUBLE NOT NULL,
    model_forecast_mw DOUBLE NOT NULL,
    model_hour_q10 DOUBLE,
    model_hour_q90 DOUBLE,
    adjustment_reason VARCHAR,
    fallback_reason VARCHAR
);
