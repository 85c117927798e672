SELECT
    series, model, concat_ws('-', first_lead_hours, nullif(last_lead_hours, 1)) AS lead, {measures}
FROM {scores} WHERE is_daily AND series {chosen}
GROUP BY series, model, first_lead_hours, last_lead_hours ORDER BY first_lead_hours
