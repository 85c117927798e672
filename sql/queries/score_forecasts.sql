-- Sums of errors against unflagged load, for each series, model, lead band and local date that is due.
WITH actuals AS (
    SELECT series, hour_start AS target_time, local_time::DATE AS date, load_mw
    FROM load_hourly
    WHERE hour_start >= $since AND flag IS NULL AND series IN (SELECT series FROM due)
), errors AS (
    SELECT
        *,
        forecast_mw - load_mw AS error_mw,
        CASE WHEN load_mw > 0 THEN 100 * abs(error_mw) / load_mw END AS error_pct
    FROM (
        {forecasts}
    )
    JOIN actuals USING (series, target_time)
    JOIN due USING (series, is_daily)
    JOIN (VALUES {lead_bands}) AS bands(first_lead, last_lead) ON lead_hours BETWEEN first_lead AND last_lead
    WHERE origin >= $first_origin AND target_time >= $since AND date >= first_date
)
SELECT
    series, model, is_daily, first_lead AS first_lead_hours, last_lead AS last_lead_hours, date,
    count(*) AS hours,
    sum(error_mw) AS error_mw,
    sum(abs(error_mw)) AS absolute_error_mw,
    sum(error_mw * error_mw) AS squared_error_mw2,
    count(error_pct) AS positive_hours,
    sum(error_pct) AS absolute_error_pct,
    sum(error_pct * error_pct) AS squared_error_pct2,
    max(abs(load_mw)) AS peak_mw,
    count(q50) AS quantile_hours,
    sum({pinball_loss}) AS pinball_loss_mw,
    count_if(load_mw BETWEEN q10 AND q90) AS hours_in_80,
    count_if(load_mw BETWEEN q05 AND q95) AS hours_in_90,
    sum(abs(published_mw - load_mw)) AS published_absolute_error_mw,
    sum(if(load_mw > 0, 100 * abs(published_mw - load_mw) / load_mw, NULL)) AS published_absolute_error_pct
FROM errors
GROUP BY ALL
ORDER BY date, series, model, is_daily, first_lead
