-- Each of the suite files that had an error in the last batch it was run on, with the error.
WITH own AS (
    FROM store.validation_results WHERE list_contains(?, check_name)
    QUALIFY batch_id = max(batch_id) OVER (PARTITION BY check_name)
)
SELECT check_name, min(error) FROM own WHERE error IS NOT NULL GROUP BY check_name ORDER BY check_name
