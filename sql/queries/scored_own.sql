-- The forecasts of stlf's own models, for score_forecasts.sql. The vintages of one origin are all daily, or none is.
SELECT
    *,
    origin IN (SELECT DISTINCT origin FROM store.vintages WHERE origin >= $first_origin AND is_daily) AS is_daily,
    NULL::DOUBLE AS published_mw
FROM store.forecasts
