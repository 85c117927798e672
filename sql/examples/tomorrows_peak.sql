-- Tomorrow's peak for each series, with its hour and 80% band.
-- Today is the day of the newest forecast, so this works on a replay of the past too.
WITH tomorrow AS (SELECT wall_clock(max(origin))::DATE + 1 AS date FROM latest_forecast)
SELECT
    series,
    local_time AS peak_hour,
    forecast_mw AS peak_mw,
    q10 AS low_mw,
    q90 AS high_mw,
    100 * peak_chance AS chance_of_this_hour_pct
FROM latest_forecast
JOIN tomorrow ON local_time::DATE = date
QUALIFY row_number() OVER (PARTITION BY series ORDER BY forecast_mw DESC, target_time) = 1
ORDER BY series;
