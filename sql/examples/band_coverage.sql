-- How often load fell inside the 80% and 90% bands, by lead. Honest bands come near 80 and 90.
-- For a period, write accuracy_between('2024-01-01', '2024-03-31') in place of accuracy.
SELECT series, model, lead_band, hours_scored, coverage_80, coverage_90, pinball_loss
FROM accuracy
WHERE coverage_80 IS NOT NULL
ORDER BY series, model, first_lead_hours;
