-- A filter on target_time cannot skip blocks here, so bound `origin` too.
CREATE OR REPLACE VIEW store.forecasts AS
SELECT
    series,
    model,
    origin,
    make_timestamptz(epoch_us(origin) + (lead_hours - 1) * 3600000000) AS target_time,
    lead_hours,
    forecast_mw::DOUBLE AS forecast_mw,
    forecast_mw + q05_steps * step_mw AS q05,
    forecast_mw + q10_steps * step_mw AS q10,
    forecast_mw + q25_steps * step_mw AS q25,
    forecast_mw + q50_steps * step_mw AS q50,
    forecast_mw + q75_steps * step_mw AS q75,
    forecast_mw + q90_steps * step_mw AS q90,
    forecast_mw + q95_steps * step_mw AS q95,
    peak_chance,
    fallback_reason,
    CASE WHEN main_part IS NOT NULL THEN map(
        [main_part] || map_keys(part_steps),
        [forecast_mw - coalesce(list_sum(map_values(part_steps)), 0)::BIGINT * step_mw]
            || [steps * step_mw FOR steps IN map_values(part_steps)]
    ) END AS parts_mw,
    run_id,
    fallback_codes
FROM store.compact_forecasts
UNION ALL BY NAME
FROM store.exact_forecasts;

CREATE OR REPLACE VIEW store.weather_forecasts AS
SELECT *, 'infinity'::TIMESTAMPTZ AS superseded_at FROM store.newest_weather_forecasts
UNION ALL BY NAME
FROM store.superseded_weather_forecasts;
