-- Sums of errors against unflagged load, for each series, model, lead band and local date that is due.
WITH errors AS (
    SELECT
        *,
        CASE {band_of_lead} END AS first_lead_hours,
        forecast_mw - load_mw AS error_mw,
        CASE WHEN load_mw > 0 THEN 100 * abs(error_mw) / load_mw END AS error_pct
    FROM (
        {forecasts}
    )
    JOIN actuals USING (series, target_time, is_daily)
    WHERE origin >= $first_origin AND target_time BETWEEN $since AND $until
)
SELECT
    series, model, is_daily, first_lead_hours, CASE first_lead_hours {end_of_band} END AS last_lead_hours, date,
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
GROUP BY series, model, is_daily, first_lead_hours, date
ORDER BY date, series, model, is_daily, first_lead_hours
