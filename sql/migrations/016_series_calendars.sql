-- The calendars of series that have holidays of their own. The others follow store.calendar.
CREATE TABLE store.regional_calendars AS SELECT '' AS region, * FROM store.calendar LIMIT 0;

CREATE TABLE store.series_regions (series VARCHAR NOT NULL, region VARCHAR NOT NULL);
