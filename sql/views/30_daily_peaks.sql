CREATE OR REPLACE VIEW daily_peaks AS
WITH forecast AS (
    SELECT
        series,
        local_time::DATE AS date,
        max(forecast_mw) AS forecast_peak_mw,
        arg_max(target_time, forecast_mw) AS forecast_peak_hour,
        arg_max(peak_chance, forecast_mw) AS peak_hour_chance,
        min(forecast_mw) AS forecast_min_mw,
        sum(forecast_mw) AS forecast_energy_mwh,
        count(*) AS forecast_hours
    FROM latest_forecast
    GROUP BY ALL
), actual AS (
    SELECT
        series,
        local_time::DATE AS date,
        max(load_mw) AS actual_peak_mw,
        arg_max(hour_start, load_mw) AS actual_peak_hour,
        min(load_mw) AS actual_min_mw,
        sum(load_mw) AS actual_energy_mwh,
        count(*) AS actual_hours
    FROM load_hourly
    GROUP BY ALL
), days AS (
    -- A full join would keep a filter on series from reaching the tables.
    SELECT series, date, any_value(COLUMNS(* EXCLUDE (series, date))) AS '\0'
    FROM (FROM forecast UNION ALL BY NAME FROM actual)
    GROUP BY series, date
), ahead AS (
    SELECT
        series,
        local_time::DATE AS date,
        max(forecast_mw) AS day_ahead_peak_mw,
        arg_max(target_time, forecast_mw) AS day_ahead_peak_hour
    FROM day_ahead
    GROUP BY ALL
), forecast_intervals AS (
    SELECT
        series,
        local_time::DATE AS date,
        max(forecast_mw) AS forecast_interval_peak_mw,
        arg_max(target_time, forecast_mw) AS forecast_peak_interval
    FROM latest_interval_forecast
    GROUP BY ALL
), actual_intervals AS (
    SELECT
        series,
        local_time::DATE AS date,
        max(load_mw) AS actual_interval_peak_mw,
        arg_max(interval_start, load_mw) AS actual_peak_interval
    FROM load_intervals
    GROUP BY ALL
)
FROM days
LEFT JOIN ahead USING (series, date)
LEFT JOIN forecast_intervals USING (series, date)
LEFT JOIN actual_intervals USING (series, date);

COMMENT ON VIEW daily_peaks IS 'Peak, minimum and energy, from the latest forecast and from cleaned load. One row for each series and local date';
COMMENT ON COLUMN daily_peaks.series IS 'Name of the load series';
COMMENT ON COLUMN daily_peaks.date IS 'Local date';
COMMENT ON COLUMN daily_peaks.forecast_peak_mw IS 'Highest hourly load of the latest forecast, which for a past day mixes leads (MW)';
COMMENT ON COLUMN daily_peaks.forecast_peak_hour IS 'Start of that hour';
COMMENT ON COLUMN daily_peaks.peak_hour_chance IS 'Chance that the peak falls in that hour, without adjustments (0 to 1)';
COMMENT ON COLUMN daily_peaks.forecast_min_mw IS 'Lowest forecast hourly load (MW)';
COMMENT ON COLUMN daily_peaks.forecast_energy_mwh IS 'Forecast energy over forecast_hours (MWh)';
COMMENT ON COLUMN daily_peaks.forecast_hours IS 'Hours of the day that have a forecast; a whole day has 23 to 25';
COMMENT ON COLUMN daily_peaks.actual_peak_mw IS 'Highest cleaned hourly load (MW)';
COMMENT ON COLUMN daily_peaks.actual_peak_hour IS 'Start of that hour';
COMMENT ON COLUMN daily_peaks.actual_min_mw IS 'Lowest cleaned hourly load (MW)';
COMMENT ON COLUMN daily_peaks.actual_energy_mwh IS 'Energy over actual_hours (MWh)';
COMMENT ON COLUMN daily_peaks.actual_hours IS 'Hours of the day that have load';
COMMENT ON COLUMN daily_peaks.day_ahead_peak_mw IS 'Highest hourly load of the day-ahead forecast (MW); see day_ahead';
COMMENT ON COLUMN daily_peaks.day_ahead_peak_hour IS 'Start of that hour';
COMMENT ON COLUMN daily_peaks.forecast_interval_peak_mw IS 'Highest forecast of a quarter or half hour (MW); NULL without interval_minutes';
COMMENT ON COLUMN daily_peaks.forecast_peak_interval IS 'Start of that interval';
COMMENT ON COLUMN daily_peaks.actual_interval_peak_mw IS 'Highest load of a quarter or half hour (MW); NULL without interval_minutes';
COMMENT ON COLUMN daily_peaks.actual_peak_interval IS 'Start of that interval';
