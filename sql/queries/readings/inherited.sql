-- The values of a batch that a later one repeated while they were still the newest of their priority. Each comes with
-- the first such batch, which would have stored it.
WITH undone AS (
    FROM ({stored}) WHERE batch_id = $batch_id
), heirs AS (
    SELECT variable, name, start, issued_at, interval_s, value, min(repeats.batch_id) AS batch_id
    FROM undone
    JOIN store.repeats USING (variable, name, issued_at)
    JOIN store.batches ON batches.batch_id = repeats.batch_id
    WHERE start BETWEEN first_start AND last_start AND repeats.batch_id > $batch_id AND undone_at IS NULL
        AND priority = (SELECT priority FROM store.batches WHERE batch_id = $batch_id)
    GROUP BY ALL
), later AS (
    FROM ({stored}) JOIN store.batches USING (batch_id)
    WHERE batch_id > $batch_id AND priority = (SELECT priority FROM store.batches WHERE batch_id = $batch_id)
)
FROM heirs
ANTI JOIN later
    ON later.variable = heirs.variable AND later.name = heirs.name AND later.start = heirs.start
    AND later.issued_at = heirs.issued_at
    AND later.batch_id <= heirs.batch_id
