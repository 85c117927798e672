-- The shapes to delete. One lasts as long as its vintage, or its published hour.
(series, origin, run_id) NOT IN (SELECT series, origin, run_id FROM store.vintages)
    AND NOT EXISTS (
        FROM store.published AS p
        WHERE p.series = interval_shapes.series AND p.target_time = interval_shapes.target_time
            AND p.run_id = interval_shapes.run_id
    )
