-- The fallback hours of the forecast published from an origin, by series and reason.
SELECT series, fallback_reason AS reason, count(*) AS hours, coalesce(bit_or(fallback_codes), 0) AS codes
FROM store.forecasts JOIN store.vintages USING (series, model, origin)
WHERE origin = ? AND is_published AND fallback_reason IS NOT NULL
GROUP BY series, fallback_reason
ORDER BY series, min(target_time)
