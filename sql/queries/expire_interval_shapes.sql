-- A shape lasts as long as its vintage, or its published hour.
DELETE FROM store.interval_shapes AS shapes
WHERE (series, origin, run_id) NOT IN (SELECT series, origin, run_id FROM store.vintages)
    AND NOT EXISTS (
        FROM store.published AS p
        WHERE p.series = shapes.series AND p.target_time = shapes.target_time AND p.run_id = shapes.run_id
    )
