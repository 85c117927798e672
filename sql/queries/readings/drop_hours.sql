-- Widens `touched` to the cleaned hours that must go, those of totals included, and drops their spans.

-- Hours that were filled in between the last remaining reading and the removed ones go too.
UPDATE touched SET since = least(since, last_start)
FROM (
    SELECT variable, name, max(start) AS last_start FROM store.readings SEMI JOIN touched USING (variable, name) GROUP BY ALL
) AS remaining
WHERE remaining.variable = touched.variable AND remaining.name = touched.name;

INSERT INTO touched
SELECT variable, total, min(since) FROM touched JOIN store.totals ON member = name WHERE variable = '{load}' GROUP BY ALL;

DELETE FROM store.spans USING touched WHERE spans.variable = touched.variable AND spans.name = touched.name AND NOT is_forecast
