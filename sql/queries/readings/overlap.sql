-- What is stored in a batch's period, beside what the batch offers for the same moment, if anything.
CREATE OR REPLACE TEMP TABLE overlap AS
WITH stored AS (
    SELECT
        name, start, issued_at,
        max(coalesce(priority, 0)) AS top_priority,
        arg_max({'interval_s': interval_s, 'value': value}, store.precedence(priority, batch_id)) AS in_force,
        arg_max((interval_s, value), batch_id) FILTER (coalesce(priority, 0) = $priority) AS of_same_priority
    FROM ({stored})
    LEFT JOIN store.batches USING (batch_id)
    WHERE variable = $variable AND start BETWEEN $first AND $last AND name IN (SELECT unnest($names))
        AND issued_at >= $first_issue::TIMESTAMPTZ
    GROUP BY ALL
)
SELECT
    name, start, issued_at,
    in_force.value AS old_value,
    offered.value AS new_value,
    of_same_priority IS NOT NULL AS has_same_priority,
    of_same_priority IS NOT DISTINCT FROM (offered.interval_s, offered.value) AS is_repeat,
    CASE
        WHEN offered.value IS NULL THEN NULL
        WHEN in_force.value = offered.value AND in_force.interval_s = offered.interval_s THEN 'unchanged'
        WHEN top_priority > $priority THEN 'outranked'
        ELSE 'revised'
    END AS outcome
FROM stored
LEFT JOIN ({offered}) AS offered USING (name, start, issued_at)
