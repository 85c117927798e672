-- Of old inputs and outside forecasts, the newest vintage in each whole day of lead stays.
DELETE FROM store.inputs WHERE rowid IN (
    SELECT rowid FROM store.inputs
    WHERE start < ? AND isfinite(issued_at)
    QUALIFY issued_at < max(issued_at) OVER (
        PARTITION BY variable, name, start, interval_s,
            least(floor((epoch_ms(start) - epoch_ms(issued_at)) / 86400000), {last_lead_day})
    )
)
