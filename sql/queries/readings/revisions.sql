-- The old and new values of the series or stations that a batch revises most, the newest of each.
WITH chosen AS (
    SELECT name FROM overlap WHERE outcome = 'revised' GROUP BY name HAVING count(*) >= $least_values
    ORDER BY sum(abs(new_value - old_value)) / nullif(sum(abs(old_value)), 0) DESC NULLS FIRST, name
    LIMIT $most_names
), newest AS (
    SELECT name, max(start) AS last_revised FROM overlap SEMI JOIN chosen USING (name) WHERE outcome = 'revised' GROUP BY name
)
SELECT
    name,
    list(epoch_ms(start) // 1000 ORDER BY start),
    list(old_value ORDER BY start),
    list(if(outcome = 'revised', new_value, 'nan'::DOUBLE) ORDER BY start)
FROM (
    FROM overlap JOIN newest USING (name) WHERE start <= last_revised + INTERVAL 24 HOUR
    QUALIFY row_number() OVER (PARTITION BY name ORDER BY start DESC) <= $most_values
)
GROUP BY name
ORDER BY name
