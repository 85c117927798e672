-- What operators know and models do not. Withdrawn rows stay, as a record.

CREATE TABLE store.overrides (
    override_id INTEGER NOT NULL,
    action VARCHAR NOT NULL,  -- exclude, accept or adjust
    variable VARCHAR NOT NULL,
    name VARCHAR NOT NULL,
    first_hour TIMESTAMPTZ NOT NULL,
    last_hour TIMESTAMPTZ NOT NULL,
    add_mw DOUBLE NOT NULL,
    add_pct DOUBLE NOT NULL,
    reason VARCHAR NOT NULL,
    created_at TIMESTAMPTZ NOT NULL,
    withdrawn_at TIMESTAMPTZ
);
