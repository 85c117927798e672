SELECT series, model, {measures} FROM {scores} WHERE last_lead_hours = 1 AND series {chosen}
GROUP BY ALL HAVING NOT bool_and(is_daily)
