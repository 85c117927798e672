CREATE OR REPLACE VIEW weather_forecasts AS
SELECT
    name AS station,
    issued_at,
    hour_start,
    arg_max(value, precedence) FILTER (variable = 'temperature_c') AS temperature_c,
    arg_max(value, precedence) FILTER (variable = 'dew_point_c') AS dew_point_c,
    arg_max(value, precedence) FILTER (variable = 'humidity_pct') AS humidity_pct,
    arg_max(value, precedence) FILTER (variable = 'wind_kmh') AS wind_kmh,
    arg_max(value, precedence) FILTER (variable = 'cloud_pct') AS cloud_pct,
    arg_max(value, precedence) FILTER (variable = 'radiation_wm2') AS radiation_wm2
FROM (
    SELECT forecasts.*, store.precedence(priority, batch_id) AS precedence
    FROM store.weather_forecasts AS forecasts LEFT JOIN store.batches USING (batch_id)
)
GROUP BY name, issued_at, hour_start;

COMMENT ON VIEW weather_forecasts IS 'Weather forecasts. One row for each station, issue time and hour';
COMMENT ON COLUMN weather_forecasts.station IS 'Name of the weather station';
COMMENT ON COLUMN weather_forecasts.issued_at IS 'When the forecast became available';
COMMENT ON COLUMN weather_forecasts.hour_start IS 'Start of the hour (time with zone)';
COMMENT ON COLUMN weather_forecasts.temperature_c IS 'Air temperature (°C)';
COMMENT ON COLUMN weather_forecasts.dew_point_c IS 'Dew point (°C)';
COMMENT ON COLUMN weather_forecasts.humidity_pct IS 'Relative humidity (%)';
COMMENT ON COLUMN weather_forecasts.wind_kmh IS 'Wind speed (km/h)';
COMMENT ON COLUMN weather_forecasts.cloud_pct IS 'Cloud cover (%)';
COMMENT ON COLUMN weather_forecasts.radiation_wm2 IS 'Global solar radiation (W/m²)';
