-- Models ranked by their error up to a day ahead, on the same hours.
-- Some models run hourly and others daily, so only the origins at which the most took part count.
WITH shared_origins AS (
    SELECT series, origin
    FROM forecasts
    WHERE lead_hours = 1
    GROUP BY series, origin
    QUALIFY count(*) = max(count(*)) OVER (PARTITION BY series)
)
SELECT
    f.series,
    rank() OVER (PARTITION BY f.series ORDER BY avg(abs(forecast_mw - load_mw))) AS rank,
    model,
    count(*) AS hours_scored,
    if(min(load_mw) > 0, 100 * avg(abs(forecast_mw / load_mw - 1)), NULL) AS mape_pct,
    avg(abs(forecast_mw - load_mw)) AS mae_mw
FROM forecasts AS f
JOIN shared_origins USING (series, origin)
JOIN load_hourly AS l ON l.series = f.series AND hour_start = target_time
WHERE lead_hours <= 24 AND flag IS NULL
GROUP BY f.series, model
ORDER BY f.series, rank, model;
