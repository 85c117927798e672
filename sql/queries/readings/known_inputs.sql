-- The inputs and outside forecasts of some series, as far as origins from $first_origin to $last_origin can use them.
-- Of vintages before the first origin, that is the newest in each whole day of lead. Later rows take precedence.
SELECT name, variable, epoch(start) AS start_s, interval_s, epoch(greatest(issued_at, $in_advance)) AS issued_s, value
FROM store.inputs
LEFT JOIN (SELECT batch_id, priority FROM store.batches WHERE priority <> 0) USING (batch_id)
WHERE name IN (SELECT unnest($names)) AND start < $stop AND epoch(start) + interval_s > epoch($first::TIMESTAMPTZ)
    AND issued_at <= $last_origin
QUALIFY issued_at > $first_origin OR issued_at = max(issued_at) FILTER (issued_at <= $first_origin) OVER (
    PARTITION BY name, variable, start, interval_s, least(floor((start_s - issued_s) / 86400), {last_lead_day})
)
ORDER BY name, variable, issued_at, store.precedence(priority, batch_id), start
