SELECT series, model, {measures} FROM {scores} WHERE is_daily AND last_lead_hours <= 24 GROUP BY ALL
