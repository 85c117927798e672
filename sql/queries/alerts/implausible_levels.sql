-- Those of $series whose recent load or coming forecast is far outside the daily means of their own history.
--
-- Days are 24 hours counted from $origin. History leaves out the newest weeks, which may be the faulty ones: 4, or 13
-- once the rest still covers every season. A day that an operator accepted is always history. A series with a declared
-- transfer in those weeks is left out.
WITH load_days AS (
    SELECT
        name AS series, ceil((epoch($origin::TIMESTAMPTZ) - epoch(hour_start)) / 86400) AS age_days,
        avg(value) AS mw, min(value) < 0 AS has_export
    FROM store.hours
    WHERE variable = 'load_mw' AND flag IS NULL AND hour_start < $origin AND hour_start >= $origin - INTERVAL 3 YEAR
        AND name IN (SELECT unnest($series::VARCHAR[]))
    GROUP BY ALL
    HAVING count(*) >= 12
), recent AS (
    SELECT series, if(max(age_days) >= 65 * 7, 13 * 7, 4 * 7) AS days FROM load_days GROUP BY series
), marks AS (
    SELECT
        name AS series, action,
        ceil((epoch($origin::TIMESTAMPTZ) - epoch(first_hour)) / 86400) AS first_age_days,
        ceil((epoch($origin::TIMESTAMPTZ) - epoch(last_hour)) / 86400) AS last_age_days
    FROM store.overrides
    WHERE variable = 'load_mw' AND withdrawn_at IS NULL
), history AS (
    SELECT series, min(mw) AS lowest_mw, max(mw) AS highest_mw, bool_or(has_export) AS is_net
    FROM load_days JOIN recent USING (series)
    WHERE age_days > days OR EXISTS (
        FROM marks
        WHERE marks.series = load_days.series AND action = 'accept'
            AND age_days BETWEEN last_age_days AND first_age_days
    )
    GROUP BY series
    HAVING count(*) >= 14
), limits AS (
    -- Load that never nears zero is implausible at under half its lowest. Net load gets its whole range again.
    SELECT
        *,
        highest_mw + greatest(0.75 * abs(highest_mw), highest_mw - lowest_mw) AS upper_mw,
        if(
            lowest_mw > 0.25 * highest_mw AND NOT is_net, 0.5 * lowest_mw, least(0.5 * lowest_mw, 2 * lowest_mw - highest_mw)
        ) AS lower_mw
    FROM history JOIN recent USING (series)
    WHERE NOT EXISTS (
        FROM marks
        WHERE marks.series = history.series AND action = 'transfer'
            AND (first_age_days BETWEEN -7 AND days OR last_age_days BETWEEN -7 AND days)
    )
), candidates AS (
    SELECT series, false AS is_forecast, age_days, mw FROM load_days WHERE age_days <= 4 * 7
    UNION ALL
    SELECT series, true, 0, avg(forecast_mw)
    FROM store.published
    WHERE target_time >= $origin AND target_time < $origin + INTERVAL 7 DAY
    GROUP BY series, floor((epoch(target_time) - epoch($origin::TIMESTAMPTZ)) / 86400)
    HAVING count(*) >= 12
)
-- One odd day of load, such as an outage, is not enough: it takes two in the last week, or ten in the last four.
SELECT series, is_forecast, arg_max(mw, greatest(mw - upper_mw, lower_mw - mw)), lowest_mw, highest_mw
FROM candidates JOIN limits USING (series)
WHERE mw NOT BETWEEN lower_mw AND upper_mw
GROUP BY series, is_forecast, lowest_mw, highest_mw
HAVING is_forecast OR count(*) FILTER (age_days <= 7) >= 2 OR count(*) >= 10
ORDER BY series, is_forecast DESC
