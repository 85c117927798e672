CREATE OR REPLACE VIEW runs AS
SELECT
    run_id, flow, as_of, origin, status, started_at, finished_at,
    (epoch_ms(finished_at) - epoch_ms(started_at)) / 1000 AS duration_s, is_replay, message
FROM store.runs;

COMMENT ON VIEW runs IS 'Runs of the daily and hourly flows. One row for each run';
COMMENT ON COLUMN runs.run_id IS 'Identifier of the run, the same as in Prefect';
COMMENT ON COLUMN runs.flow IS 'daily or hourly';
COMMENT ON COLUMN runs.as_of IS 'The time at which it ran, or the time given to --as-of';
COMMENT ON COLUMN runs.origin IS 'Start of the hour that holds as_of';
COMMENT ON COLUMN runs.status IS 'running, completed, failed or crashed';
COMMENT ON COLUMN runs.started_at IS 'Real time at which it started';
COMMENT ON COLUMN runs.finished_at IS 'Real time at which it ended; NULL if it has not, or crashed';
COMMENT ON COLUMN runs.duration_s IS 'Time taken (seconds)';
COMMENT ON COLUMN runs.is_replay IS 'It was given --as-of, so its forecasts were not made at their origin';
COMMENT ON COLUMN runs.message IS 'Why it failed, or which steps it had to skip';
