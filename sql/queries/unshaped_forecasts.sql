-- The published forecasts from $origin that have no shape of $intervals intervals. A reissue has a new run, and so none.
SELECT series, model, run_id, list(forecast_mw::DOUBLE ORDER BY lead_hours) AS mw
FROM (FROM store.forecasts WHERE origin = $origin)
SEMI JOIN (FROM store.vintages WHERE origin = $origin AND is_published) USING (series, model)
ANTI JOIN (FROM store.interval_shapes WHERE origin = $origin AND len(offsets_mw) = $intervals) USING (series, run_id)
GROUP BY ALL
ORDER BY series
