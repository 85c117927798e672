-- Runs of at least $fewest_hours consecutive flagged hours of load or temperature, newest first.
WITH flagged AS (
    SELECT
        variable, name, flag, hour_start,
        epoch_ms(hour_start) // 3600000 - row_number() OVER (PARTITION BY variable, name ORDER BY hour_start) AS run
    FROM store.hours
    WHERE hour_start >= $since AND hour_start < $until AND variable IN ('load_mw', 'temperature_c')
        AND flag NOT IN ('gap', 'excluded')
)
SELECT variable, name, min(hour_start), max(hour_start), list_sort(list(DISTINCT flag))
FROM flagged
GROUP BY variable, name, run
HAVING count(*) >= $fewest_hours
ORDER BY max(hour_start) DESC, variable
