-- The weight of each of blend's experts in the newest forecast's first day, and its mean over the past week.
WITH weights AS (
    SELECT series, origin, replace(parameter, 'weight.', '') AS expert, 100 * value AS weight_pct
    FROM model_parameters
    WHERE model = 'blend' AND starts_with(parameter, 'weight.')
    QUALIFY origin > max(origin) OVER (PARTITION BY series) - INTERVAL 168 HOUR
)
SELECT series, expert, arg_max(weight_pct, origin) AS newest_pct, avg(weight_pct) AS past_week_pct
FROM weights
GROUP BY series, expert
ORDER BY series, newest_pct DESC, expert;
