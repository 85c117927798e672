-- Each series' median daily MAE at leads 2 to 24, from $recent and before it. The usual error has a floor of 0.2% of
-- the peak, so that a series that was forecast almost exactly does not alarm over nothing.
WITH days AS (
    SELECT series, date >= $recent AS is_recent, sum(absolute_error_mw) / sum(hours) AS mae, max(peak_mw) AS peak_mw
    FROM store.scores
    WHERE date >= $usual AND date < $today AND model = $model AND first_lead_hours = 2
    GROUP BY series, date
)
SELECT
    series,
    median(mae) FILTER (is_recent),
    greatest(median(mae) FILTER (NOT is_recent), 0.002 * median(peak_mw), 1e-9)
FROM days
GROUP BY series
HAVING count(*) FILTER (is_recent) >= 4 AND count(*) FILTER (NOT is_recent) >= 14
