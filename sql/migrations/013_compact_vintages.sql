-- Compact vintages. sql/views/01_stored_vintages.sql joins each pair of tables into a view with the old table's name.

-- Forecasts issued before this format keep their exact values, until they expire.
ALTER TABLE store.forecasts RENAME TO exact_forecasts;

-- Quantiles and parts are whole numbers of steps, which take two bytes where a double takes seven.
CREATE TABLE store.compact_forecasts (
    series VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    origin TIMESTAMPTZ NOT NULL,
    lead_hours INTEGER NOT NULL,
    forecast_mw FLOAT NOT NULL,
    step_mw DOUBLE NOT NULL,  -- the same for a whole vintage
    q05_steps BIGINT,  -- above forecast_mw
    q10_steps BIGINT,
    q25_steps BIGINT,
    q50_steps BIGINT,
    q75_steps BIGINT,
    q90_steps BIGINT,
    q95_steps BIGINT,
    peak_chance DOUBLE,
    fallback_reason VARCHAR,
    fallback_codes INTEGER,
    main_part VARCHAR,  -- the largest, which is what the other parts leave of forecast_mw
    part_steps MAP(VARCHAR, BIGINT),
    run_id VARCHAR NOT NULL
);

-- Runs read only the newest weather forecast in each day of lead, which is kept for ever. The other 23 in 24 expire.
CREATE TABLE store.newest_weather_forecasts AS
SELECT * EXCLUDE superseded_at FROM store.weather_forecasts WHERE superseded_at = 'infinity'
ORDER BY hour_start, variable, name;

CREATE TABLE store.superseded_weather_forecasts AS
FROM store.weather_forecasts WHERE superseded_at < 'infinity';

DROP TABLE store.weather_forecasts;

-- The files that the fleet layout's views read. Empty in the file layout.
CREATE TABLE store.parquet_files (
    table_name VARCHAR NOT NULL,
    partition VARCHAR NOT NULL,
    file_id VARCHAR NOT NULL,
    row_count BIGINT NOT NULL
);
