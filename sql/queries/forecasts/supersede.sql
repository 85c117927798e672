-- Copies the forecasts from $origin of the series and models in `incoming` to the record of superseded ones.
INSERT INTO store.superseded_forecasts BY NAME
SELECT
    series, model, origin, target_time, lead_hours, forecast_mw, q05, q10, q25, q50, q75, q90, q95, peak_chance,
    fallback_reason, is_published, forecasts.run_id, now() AS superseded_at, $run_id AS superseded_by
FROM store.forecasts
JOIN store.vintages USING (series, model, origin)
SEMI JOIN incoming USING (series, model)
WHERE origin = $origin
