CREATE OR REPLACE VIEW weather_hourly AS
SELECT
    name AS station,
    hour_start,
    max(value) FILTER (variable = 'temperature_c') AS temperature_c,
    max(value) FILTER (variable = 'dew_point_c') AS dew_point_c,
    max(value) FILTER (variable = 'humidity_pct') AS humidity_pct,
    max(value) FILTER (variable = 'wind_kmh') AS wind_kmh,
    max(value) FILTER (variable = 'cloud_pct') AS cloud_pct,
    max(value) FILTER (variable = 'radiation_wm2') AS radiation_wm2,
    max(reported) FILTER (variable = 'temperature_c') AS reported_temperature_c,
    max(flag) FILTER (variable = 'temperature_c') AS flag
FROM store.hours
WHERE variable <> 'load_mw'
GROUP BY name, hour_start;

COMMENT ON VIEW weather_hourly IS 'Observed weather, cleaned. One row for each station and hour';
COMMENT ON COLUMN weather_hourly.station IS 'Name of the weather station';
COMMENT ON COLUMN weather_hourly.hour_start IS 'Start of the hour (time with zone)';
COMMENT ON COLUMN weather_hourly.temperature_c IS 'Air temperature (°C)';
COMMENT ON COLUMN weather_hourly.dew_point_c IS 'Dew point (°C)';
COMMENT ON COLUMN weather_hourly.humidity_pct IS 'Relative humidity (%)';
COMMENT ON COLUMN weather_hourly.wind_kmh IS 'Wind speed (km/h)';
COMMENT ON COLUMN weather_hourly.cloud_pct IS 'Cloud cover (%)';
COMMENT ON COLUMN weather_hourly.radiation_wm2 IS 'Global solar radiation (W/m²)';
COMMENT ON COLUMN weather_hourly.reported_temperature_c IS 'Temperature before cleaning (°C)';
COMMENT ON COLUMN weather_hourly.flag IS 'Why the temperature was replaced, as in load_hourly; NULL if nothing was wrong';
