-- Where the fleet layout's files are. DuckDB has no paths relative to a database, so the workspace is, in this order:
-- the variable stlf_folder; the folder of a forecasts.duckdb that was opened directly, which its default temporary
-- directory reveals; or where it was when it was published.
CREATE OR REPLACE MACRO store.workspace_folder() AS coalesce(
    getvariable('stlf_folder') || '/',
    CASE WHEN ends_with(current_setting('temp_directory'), 'forecasts.duckdb.tmp')
        THEN regexp_replace(current_setting('temp_directory'), '[^/\\]*$', '')
    END,
    {folder} || '/'
);

-- The brackets stop DuckDB from taking any part of the path for a wildcard.
CREATE OR REPLACE MACRO store.parquet_paths(file_ids) AS
    [regexp_replace(store.workspace_folder(), '([*?\[])', '[\1]', 'g') || 'parquet/_files/' || id FOR id IN file_ids]
