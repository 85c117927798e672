-- For score_forecasts.sql: each hour of a published vintage, as every provider had last forecast it by that origin.
WITH outside AS (
    SELECT series, model, issued_at, target_time, forecast_mw FROM outside_forecasts WHERE target_time >= $since
), published AS (
    SELECT series, origin, target_time, lead_hours, is_daily, forecast_mw AS published_mw
    FROM store.forecasts
    JOIN (SELECT series, model, origin, is_daily FROM store.vintages WHERE origin >= $first_origin AND is_published)
        USING (series, model, origin)
    WHERE origin >= $first_origin AND target_time >= $since
)
SELECT published.*, providers.model, outside.forecast_mw, {no_quantiles}
FROM published
JOIN (SELECT DISTINCT series, model FROM outside) AS providers USING (series)
ASOF JOIN outside
    ON outside.series = published.series AND outside.model = providers.model
    AND outside.target_time = published.target_time AND published.origin >= outside.issued_at
