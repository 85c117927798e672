-- Each series' newest published vintage among the runs that had started by $issued_by.
SELECT DISTINCT ON (series) series, model, origin
FROM store.vintages
JOIN (SELECT run_id, as_of FROM store.runs) USING (run_id)
WHERE is_published AND as_of <= $issued_by AND origin > $issued_by::TIMESTAMPTZ - to_hours(168)
ORDER BY series, origin DESC
