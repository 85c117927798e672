-- Forecasts that a reissue replaced, the codes of fallback reasons, and the text of each alert as it was sent.

CREATE TABLE store.superseded_forecasts (
    series VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    origin TIMESTAMPTZ NOT NULL,
    target_time TIMESTAMPTZ NOT NULL,
    lead_hours INTEGER NOT NULL,
    forecast_mw DOUBLE NOT NULL,
    q05 DOUBLE,
    q10 DOUBLE,
    q25 DOUBLE,
    q50 DOUBLE,
    q75 DOUBLE,
    q90 DOUBLE,
    q95 DOUBLE,
    peak_chance DOUBLE,
    fallback_reason VARCHAR,
    is_published BOOLEAN NOT NULL,
    run_id VARCHAR NOT NULL,
    superseded_at TIMESTAMPTZ NOT NULL,
    superseded_by VARCHAR NOT NULL
);

-- The bits are those of stlf_core.fallback_reasons.Code. Only published rows raise alerts, so only they are filled in.
ALTER TABLE store.forecasts ADD COLUMN fallback_codes INTEGER;
CREATE OR REPLACE TABLE store.published AS
SELECT
    *,
    list_aggregate(
        [
            CASE
                WHEN reason LIKE '%is a fallback' THEN 16
                WHEN reason LIKE 'no weather forecast%' THEN 4
                WHEN reason LIKE '%weather%' THEN 8
                WHEN reason LIKE '%load%' THEN 2
                ELSE 1
            END
            FOR reason IN string_split(fallback_reason, '; ')
        ],
        'bit_or'
    )::INTEGER AS fallback_codes
FROM store.published;

ALTER TABLE store.alert_deliveries ADD COLUMN sent_title VARCHAR;
ALTER TABLE store.alert_deliveries ADD COLUMN sent_body VARCHAR;
