-- Steps and models that failed in a run that went on. A step that only the daily flow takes is failing until the next
-- daily run. Publishing comes after a run's alerts, so its failure is seen by the next run.
SELECT coalesce(source, check_name) AS step, min(first_hour), arg_max(events.message, first_hour)
FROM store.quality_events AS events LEFT JOIN store.runs USING (run_id)
WHERE check_name IN ('step_failed', 'model_failed', 'workers_lost', 'publish_blocked')
    AND first_hour BETWEEN $origin - INTERVAL 26 HOUR AND $origin
GROUP BY step
HAVING max(first_hour) >= $origin - to_hours((step = 'publish_blocked')::INTEGER) OR bool_and(flow = 'daily')
    AND max(first_hour) = (SELECT max(origin) FROM store.runs WHERE flow = 'daily' AND origin <= $origin)
