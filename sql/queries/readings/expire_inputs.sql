-- The inputs and outside forecasts to delete: of those before $1, all but the newest vintage in each whole day of lead.
start < $1 AND (variable, name, start, interval_s, issued_at) IN (
    SELECT variable, name, start, interval_s, issued_at FROM store.inputs
    WHERE start < $1 AND isfinite(issued_at)
    QUALIFY issued_at < max(issued_at) OVER (
        PARTITION BY variable, name, start, interval_s,
            least(floor((epoch_ms(start) - epoch_ms(issued_at)) / 86400000), {last_lead_day})
    )
)
