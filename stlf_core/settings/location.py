"""The `location` of a workspace or a series."""

from typing import Annotated, Any

from pydantic import BeforeValidator

from stlf_core.errors import SettingsError

_LARGEST_DEGREES = 90, 180
_FORM = "a location is a latitude from -90 to 90 and a longitude from -180 to 180, negative for south and west"


def as_coordinates(given: Any) -> tuple[float, float]:
    """Degrees north and east, from a pair of numbers or the text LAT,LON."""
    try:
        latitude, longitude = map(float, given.split(",") if isinstance(given, str) else given)
    except (TypeError, ValueError):
        raise SettingsError(f"Cannot read the location: {_FORM}, such as 50.4,-4.1.") from None
    if not (abs(latitude) <= _LARGEST_DEGREES[0] and abs(longitude) <= _LARGEST_DEGREES[1]):
        raise SettingsError(f"The location {latitude:g},{longitude:g} is out of range: {_FORM}. Latitude comes first.")
    return latitude, longitude


def _validated(given: Any) -> tuple[float, float]:
    try:
        return as_coordinates(given)
    except SettingsError as error:
        raise ValueError(str(error)) from None


Coordinates = Annotated[tuple[float, float], BeforeValidator(_validated)]


def with_located_feeds(document: dict[str, Any]) -> dict[str, Any]:
    """An Open-Meteo feed with no coordinates takes those of the series of its name, or else the workspace's."""
    feeds, all_series = document.get("feeds"), document.get("series")
    if not isinstance(feeds, dict):
        return document
    located = dict(feeds)
    for name, feed in feeds.items():
        is_open_meteo = isinstance(feed, dict) and str(feed.get("type")).startswith("open-meteo")
        if not is_open_meteo or feed.keys() & {"latitude", "longitude"}:
            continue
        series = all_series.get(str(feed.get("name", name))) if isinstance(all_series, dict) else None
        location = (isinstance(series, dict) and series.get("location")) or document.get("location")
        if location is None:
            raise ValueError(f"feeds.{name}: give it a latitude and a longitude, or set `location` at the top.")
        located[name] = feed | dict(zip(("latitude", "longitude"), _validated(location), strict=True))
    return document | {"feeds": located}
