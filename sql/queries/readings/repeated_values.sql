-- The values of some names that batches repeated and so did not store, each as a row of the batch that repeated it.
WITH stored AS (
    SELECT *, coalesce(priority, 0) AS stored_priority
    FROM ({stored}) LEFT JOIN (SELECT batch_id, priority FROM store.batches) USING (batch_id)
    WHERE {is_named}
), repeated AS (
    SELECT
        variable, name, start, issued_at, repeats.batch_id,
        arg_max(interval_s, stored.batch_id) AS interval_s,
        arg_max(value, stored.batch_id) AS value
    FROM store.repeats
    JOIN store.batches USING (batch_id)
    JOIN stored USING (variable, name, issued_at)
    WHERE start BETWEEN first_start AND last_start AND stored.batch_id < repeats.batch_id
        AND stored_priority = batches.priority
    GROUP BY ALL
)
FROM repeated ANTI JOIN stored USING (variable, name, start, issued_at, batch_id)
