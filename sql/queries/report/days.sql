WITH actual AS (
    SELECT series, hour_start AS target_time, load_mw FROM load_hourly
    WHERE hour_start >= $yesterday AND hour_start < $origin AND load_mw IS NOT NULL
), forecast AS (
    FROM latest_forecast WHERE target_time >= $yesterday AND target_time < $stop
), hours AS (
    SELECT
        series, wall_clock(target_time)::DATE AS date, coalesce(load_mw, forecast_mw) AS mw,
        (epoch_ms(target_time) - {start_ms}) // 3600000 AS place, load_mw IS NOT NULL AS is_actual, q10, q90
    FROM actual FULL JOIN forecast USING (series, target_time)
)
SELECT
    series, date::VARCHAR AS date, count(*) AS hours, min(mw) AS min_mw, sum(mw) AS energy_mwh,
    unnest(arg_max(struct_pack(mw, place, is_actual, q10, q90), (mw, -place)))
FROM hours GROUP BY series, hours.date ORDER BY series, hours.date
