-- Why the next 24 hours' forecast is what it is: five parts that add up to it.
SELECT series, local_time, base_mw, calendar_mw, weather_mw, recent_mw, adjustment_mw, forecast_mw
FROM forecast_explanation
QUALIFY origin = max(origin) OVER (PARTITION BY series) AND target_time < origin + INTERVAL 24 HOUR
ORDER BY series, target_time;
