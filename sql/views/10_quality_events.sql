CREATE OR REPLACE VIEW quality_events AS
WITH flagged AS (
    SELECT
        variable, name, flag, hour_start,
        epoch_ms(hour_start) // 3600000 - row_number() OVER (PARTITION BY variable, name, flag ORDER BY hour_start) AS run
    FROM store.hours
    WHERE flag IS NOT NULL
)
SELECT severity, check_name, series, first_hour, last_hour, message, source, raised_at, run_id
FROM store.quality_events
UNION ALL
-- Derived, so that they always agree with the flags, whatever was revised or accepted since.
SELECT
    CASE WHEN variable IN ('load_mw', 'temperature_c') AND flag <> 'excluded' THEN 'warning' ELSE 'info' END,
    flag,
    name,
    min(hour_start),
    max(hour_start),
    concat(
        count(*), CASE WHEN count(*) = 1 THEN ' hour' ELSE ' hours' END, ' of ', variable, ' ',
        CASE flag
            WHEN 'gap' THEN 'had no reading. Ingest the missing hours if they exist.'
            WHEN 'incomplete' THEN 'lacked some of the finer intervals. Ingest them if they exist.'
            WHEN 'excluded' THEN 'were excluded by an operator; see overrides.'
            ELSE 'looked wrong (' || flag || ') and got a replacement. Check the meter, or use `stlf accept`.'
        END
    ),
    'prefilter',
    NULL,
    NULL
FROM flagged
GROUP BY variable, name, flag, run;

COMMENT ON VIEW quality_events IS 'Findings of validation, the prefilter, feeds and models. One row for each event';
COMMENT ON COLUMN quality_events.severity IS 'info, warning or critical';
COMMENT ON COLUMN quality_events.check_name IS 'The check that raised it; for the prefilter, the flag';
COMMENT ON COLUMN quality_events.series IS 'Name of the series or station; NULL if it concerns no single one';
COMMENT ON COLUMN quality_events.first_hour IS 'Start of the first hour concerned';
COMMENT ON COLUMN quality_events.last_hour IS 'Start of the last hour concerned';
COMMENT ON COLUMN quality_events.message IS 'What is wrong and what to do';
COMMENT ON COLUMN quality_events.source IS 'The file, feed or model concerned, or prefilter';
COMMENT ON COLUMN quality_events.raised_at IS 'Real time at which it was raised; NULL for the prefilter''s';
COMMENT ON COLUMN quality_events.run_id IS 'The run that raised it; NULL outside a run and for the prefilter''s';
