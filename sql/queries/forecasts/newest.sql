-- The rows of a run that are to be published. A replay of an earlier origin must not displace a newer forecast.
CREATE TEMP TABLE newest AS
FROM (FROM store.forecasts WHERE origin = $origin AND run_id = $run_id AND model = $model) AS issued
ANTI JOIN (FROM store.published WHERE origin > $origin) USING (series, target_time)
