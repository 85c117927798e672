-- Incidents, what was said about them, and who has been told. Incidents are timed by the run that judged them, which
-- in a replay is not the real time; messages and deliveries are timed by the real clock.

CREATE TABLE store.alerts (
    alert_id INTEGER NOT NULL,
    kind VARCHAR NOT NULL,
    severity VARCHAR NOT NULL,
    status VARCHAR NOT NULL,
    since TIMESTAMPTZ NOT NULL,
    opened_at TIMESTAMPTZ NOT NULL,
    resolved_at TIMESTAMPTZ,
    title VARCHAR NOT NULL,
    message VARCHAR NOT NULL
);

-- The series, stations, feeds, files or flows in an incident. One of another kind than its alert is a consequence.
CREATE TABLE store.alert_members (
    alert_id INTEGER NOT NULL,
    kind VARCHAR NOT NULL,
    subject VARCHAR NOT NULL,
    since TIMESTAMPTZ NOT NULL,
    detail VARCHAR NOT NULL,
    is_relapse BOOLEAN NOT NULL,
    joined_at TIMESTAMPTZ NOT NULL,
    quiet_since TIMESTAMPTZ,
    cleared_at TIMESTAMPTZ
);

CREATE TABLE store.alert_messages (
    alert_id INTEGER NOT NULL,
    event VARCHAR NOT NULL,  -- opened or resolved
    title VARCHAR NOT NULL,
    body VARCHAR NOT NULL,
    created_at TIMESTAMPTZ NOT NULL
);

-- A target is known by a label. Its address is a secret, and is never stored.
CREATE TABLE store.alert_targets (target VARCHAR NOT NULL, first_seen_at TIMESTAMPTZ NOT NULL);

CREATE TABLE store.alert_deliveries (
    alert_id INTEGER NOT NULL,
    event VARCHAR NOT NULL,
    target VARCHAR NOT NULL,
    attempts INTEGER NOT NULL,
    tried_at TIMESTAMPTZ NOT NULL,
    error VARCHAR  -- NULL once it is sent
);
