-- For an outside forecast, the published forecast's errors on the same hours and from the same origins.
ALTER TABLE store.scores ADD COLUMN published_absolute_error_mw DOUBLE;
ALTER TABLE store.scores ADD COLUMN published_absolute_error_pct DOUBLE;
