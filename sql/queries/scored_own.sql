-- The forecasts of stlf's own models, for score_forecasts.sql.
SELECT *, NULL::DOUBLE AS published_mw
FROM store.forecasts
JOIN (SELECT series, model, origin, is_daily FROM store.vintages WHERE origin >= $first_origin) USING (series, model, origin)
