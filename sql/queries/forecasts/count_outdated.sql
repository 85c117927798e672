-- How many of the forecasts in `incoming` differ, by more than rounding, from those stored for $origin.
SELECT count(DISTINCT (series, model))
FROM incoming
LEFT JOIN (FROM store.forecasts WHERE origin = $origin) AS stored USING (series, model, lead_hours)
WHERE stored.origin IS NULL
    OR abs(incoming.forecast_mw - stored.forecast_mw) > 1e-6 * (abs(stored.forecast_mw) + 1e-3)
    OR incoming.fallback_reason IS DISTINCT FROM stored.fallback_reason
