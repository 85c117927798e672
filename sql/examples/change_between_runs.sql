-- How the published forecast changed between the last two runs, hour by hour.
WITH runs_back AS (
    SELECT series, origin, row_number() OVER (PARTITION BY series ORDER BY origin DESC) AS age
    FROM (SELECT DISTINCT series, origin FROM forecasts WHERE is_published)
), published AS (
    FROM forecasts JOIN runs_back USING (series, origin) WHERE is_published AND age <= 2
)
SELECT
    series,
    wall_clock(target_time) AS local_time,
    wall_clock(earlier.origin) AS earlier_run,
    earlier.forecast_mw AS earlier_mw,
    newest.forecast_mw AS newest_mw,
    newest_mw - earlier_mw AS change_mw
FROM (FROM published WHERE age = 1) AS newest
LEFT JOIN (FROM published WHERE age = 2) AS earlier USING (series, target_time)
ORDER BY series, target_time;
