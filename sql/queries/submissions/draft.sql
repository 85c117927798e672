-- What a gate submits of $series from $start to $stop, in $per_hour intervals an hour. A series that lacks an hour is
-- left out. The adjustments are those in force at $adjusted_at, or today's if that is NULL.
WITH chosen AS (
    SELECT unnest($series::VARCHAR[]) AS series
), vintages AS (
    FROM ({newest_vintages})
    WHERE series IN (FROM chosen UNION SELECT member FROM store.totals WHERE total IN (FROM chosen))
), hours AS (
    SELECT series, model, origin, target_time AS hour_start, forecast_mw AS hour_mw, q10, q90, fallback_reason
    FROM store.forecasts
    SEMI JOIN vintages USING (series, model, origin)
    WHERE origin BETWEEN $start::TIMESTAMPTZ - to_hours(168) AND $start AND target_time >= $start AND target_time < $stop
    QUALIFY count(*) OVER (PARTITION BY series) = (epoch($stop::TIMESTAMPTZ) - epoch($start::TIMESTAMPTZ)) / 3600
), shapes AS (
    SELECT series, hour_start, list(forecast_mw ORDER BY target_time) AS intervals_mw
    FROM interval_forecasts
    SEMI JOIN vintages USING (series, origin)
    WHERE $per_hour > 1 AND origin BETWEEN $start::TIMESTAMPTZ - to_hours(168) AND $start
        AND hour_start >= $start AND hour_start < $stop
    GROUP BY series, hour_start
), intervals AS (
    -- Each is the mean of the vintage's own intervals that it overlaps. A vintage that has none gives the hour's.
    SELECT
        hours.*,
        hour_start + to_minutes(60 // $per_hour * slot) AS target_time,
        coalesce(
            list_avg(intervals_mw[
                slot * len(intervals_mw) // $per_hour + 1 : ceil((slot + 1) * len(intervals_mw) / $per_hour)::INTEGER
            ]),
            hour_mw
        ) AS model_forecast_mw
    FROM hours
    LEFT JOIN shapes USING (series, hour_start)
    CROSS JOIN range($per_hour) AS slots(slot)
), own AS (
    SELECT series, target_time, add_mw + model_forecast_mw * add_pct / 100 AS mw, reason
    FROM intervals
    JOIN store.overrides ON name = series AND hour_start BETWEEN first_hour AND last_hour
    WHERE action = 'adjust' AND if(
        $adjusted_at::TIMESTAMPTZ IS NULL,
        withdrawn_at IS NULL,
        created_at <= $adjusted_at AND (withdrawn_at IS NULL OR withdrawn_at > $adjusted_at)
    )
), adjustments AS (
    SELECT series, target_time, sum(mw ORDER BY mw) AS mw, string_agg(DISTINCT reason, '; ' ORDER BY reason) AS reason
    FROM (FROM own UNION ALL SELECT total, target_time, mw, reason FROM own JOIN store.totals ON member = series)
    GROUP BY series, target_time
)
SELECT
    series, target_time, hour_start, origin, model, model_forecast_mw + coalesce(mw, 0) AS forecast_mw, model_forecast_mw,
    q10 AS model_hour_q10, q90 AS model_hour_q90, reason AS adjustment_reason, fallback_reason
FROM intervals
LEFT JOIN adjustments USING (series, target_time)
WHERE series IN (FROM chosen)
ORDER BY series, target_time
