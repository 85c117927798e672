-- The parts that the page names, for today and tomorrow, and solar for every day.
SELECT series, (epoch_ms(target_time) - {start_ms}) // 3600000 AS place, entry.key AS part, entry.value AS mw
FROM (
    SELECT series, target_time, unnest(map_entries(parts_mw)) AS entry FROM store.published
    WHERE target_time >= $today AND target_time < $stop AND series {chosen}
)
WHERE part = 'solar' OR (
    target_time < $today + INTERVAL 50 HOUR
    AND (part IN ('calendar', 'weather', 'recent', 'transfer') OR part LIKE 'input:%' OR part LIKE 'external:%')
)
