-- Renames, merges and removals. Each is also a row of store.batches, by whose number it is undone.
CREATE TABLE store.series_changes (
    batch_id INTEGER NOT NULL,
    action VARCHAR NOT NULL,  -- rename, merge or remove
    is_station BOOLEAN NOT NULL,
    old_name VARCHAR NOT NULL,
    new_name VARCHAR,
    settings_before VARCHAR NOT NULL,  -- the text of stlf.toml
    settings_after VARCHAR NOT NULL,
    is_undone BOOLEAN NOT NULL
);

-- The rows that a merge or a removal took out of the store: one table for each batch and source table.
CREATE SCHEMA set_aside;

-- Series with `enabled = false`. Their published forecast is hidden from `since` on.
CREATE TABLE store.disabled_series (series VARCHAR NOT NULL, since TIMESTAMPTZ NOT NULL);
