CREATE OR REPLACE VIEW overrides AS
SELECT
    override_id, action, name AS series, first_hour, nullif(last_hour, TIMESTAMPTZ '9999-01-01 00:00:00+00') AS last_hour,
    add_mw, add_pct, reason, created_at, withdrawn_at
FROM store.overrides;

COMMENT ON VIEW overrides IS 'Periods that operators excluded, accepted or adjusted, and transfers of load. One row for each instruction, and for a transfer one for each of its two series';
COMMENT ON COLUMN overrides.override_id IS 'Number by which it can be withdrawn';
COMMENT ON COLUMN overrides.action IS 'exclude, accept, adjust or transfer';
COMMENT ON COLUMN overrides.series IS 'Name of the series, or of the station whose temperature it concerns';
COMMENT ON COLUMN overrides.first_hour IS 'Start of the first hour covered';
COMMENT ON COLUMN overrides.last_hour IS 'Start of the last hour covered; NULL for a transfer with no end';
COMMENT ON COLUMN overrides.add_mw IS 'Added to the forecast, or by a transfer to the load (MW)';
COMMENT ON COLUMN overrides.add_pct IS 'Added to the forecast (% of the model''s forecast), or by a transfer to the load (% of the giving series'' load)';
COMMENT ON COLUMN overrides.reason IS 'The operator''s reason';
COMMENT ON COLUMN overrides.created_at IS 'When it was entered';
COMMENT ON COLUMN overrides.withdrawn_at IS 'When it was withdrawn; NULL while it applies';
