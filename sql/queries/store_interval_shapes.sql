-- A shape belongs to the run that issued its vintage, so that a reissue gets a new one.
INSERT INTO store.interval_shapes BY NAME
SELECT incoming.*, origin, run_id
FROM incoming
JOIN (FROM store.vintages WHERE origin = $origin AND is_published) USING (series)
ANTI JOIN (FROM store.interval_shapes WHERE origin = $origin) USING (series, run_id)
