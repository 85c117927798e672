-- Jumps in load, found while cleaning it. stlf_core/quality/steps.py describes the columns.

CREATE TABLE store.steps (
    series VARCHAR NOT NULL,
    hour_start TIMESTAMPTZ NOT NULL,
    scale DOUBLE NOT NULL,
    change_mw DOUBLE NOT NULL,
    seen_hours INTEGER NOT NULL,
    has_ended BOOLEAN NOT NULL,
    is_clear BOOLEAN NOT NULL,
    is_paired BOOLEAN NOT NULL
);
