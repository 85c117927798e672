MERGE INTO store.spans
USING (
    SELECT true AS is_forecast, variable, name, min(hour_start) AS first_hour, max(hour_start) AS last_hour
    FROM store.weather_forecasts WHERE {condition} GROUP BY ALL
) AS added USING (is_forecast, variable, name)
WHEN MATCHED THEN UPDATE SET
    first_hour = least(spans.first_hour, added.first_hour), last_hour = greatest(spans.last_hour, added.last_hour)
WHEN NOT MATCHED THEN INSERT BY NAME
