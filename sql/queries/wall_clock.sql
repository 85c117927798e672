-- A template, which stlf_core/store/wall_clock.py fills from the tzdata package. DuckDB's own zone rules are as old as
-- the analyst's client, so none are used.
--
-- Time is cut into equal periods, so short that the clocks change at most once in each. One list has the moment of each
-- period's change, and the other the offset at each period's start, which the change before it left. The lists are
-- constants because a look-up in a table is a correlated subquery, which is slower and not allowed in every join.
CREATE OR REPLACE MACRO store.zone_period(moment_us) AS
    least(greatest((moment_us // 1000000 - ({first_s})) // {period_s}, 0), {last_period}) + 1;

CREATE OR REPLACE MACRO store.zone_offset_s(moment_us) AS
    ('{offsets_s}'::BIGINT[])[
        store.zone_period(moment_us)
        + (moment_us >= 1000000 * ('{changes_s}'::BIGINT[])[store.zone_period(moment_us)])::INTEGER
    ];

CREATE OR REPLACE MACRO wall_clock(moment) AS
    CASE
        WHEN isfinite(moment::TIMESTAMPTZ)
            THEN make_timestamp(epoch_us(moment::TIMESTAMPTZ) + 1000000 * store.zone_offset_s(epoch_us(moment::TIMESTAMPTZ)))
        ELSE moment::TIMESTAMPTZ::TIMESTAMP
    END;
