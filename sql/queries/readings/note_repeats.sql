-- Each unbroken run of stored values that the batch repeats becomes one row.
INSERT INTO store.repeats
SELECT $batch_id, $variable, name, issued_at, min(start), max(start)
FROM (
    SELECT *, sum((NOT is_repeat)::INTEGER) OVER (PARTITION BY name, issued_at ORDER BY start) AS run
    FROM overlap
    WHERE has_same_priority
)
WHERE is_repeat
GROUP BY name, issued_at, run
