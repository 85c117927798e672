"""Time zones as files name them: offsets, abbreviations and IANA names."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone, tzinfo

from stlf_core.clock import HOUR_S
from stlf_core.readers.cells.words import plain
from stlf_core.zones import find_zone, zone_names

# A zone's abbreviations: standard time, summer time, and whichever is in force.
_REGIONS = {
    "America/New_York": ("est", "edt", "ept et eastern"),
    "America/Chicago": ("cst", "cdt", "cpt ct central"),
    "America/Denver": ("mst", "mdt", "mpt mt mountain"),
    "America/Los_Angeles": ("pst", "pdt", "ppt pt pacific"),
    "America/Anchorage": ("akst", "akdt", ""),
    "America/Halifax": ("ast", "adt", "atlantic"),
    "America/St_Johns": ("nst", "ndt", ""),
    "Pacific/Honolulu": ("hst", "", ""),
    "Europe/London": ("gmt", "bst", ""),
    "Europe/Lisbon": ("wet", "west", ""),
    "Europe/Brussels": ("cet", "cest", ""),
    "Europe/Berlin": ("mez", "mesz", ""),
    "Europe/Helsinki": ("eet", "eest", ""),
    "Europe/Moscow": ("msk", "", ""),
    "Africa/Johannesburg": ("sast", "", ""),
    "Asia/Kolkata": ("ist", "", ""),
    "Asia/Singapore": ("sgt", "", ""),
    "Asia/Hong_Kong": ("hkt", "", ""),
    "Asia/Tokyo": ("jst", "", ""),
    "Asia/Seoul": ("kst", "", ""),
    "Australia/Perth": ("awst", "", ""),
    "Australia/Adelaide": ("acst", "acdt", ""),
    "Australia/Sydney": ("aest", "aedt", "aet"),
    "Pacific/Auckland": ("nzst", "nzdt", "nzt"),
    "America/Sao_Paulo": ("brt", "", ""),
}
_ORDINARY_WORDS = {"et", "ct", "mt", "pt", "west", "wet", "est", "ist", "ast"}
_COMPASS_WORDS = {"eastern", "central", "mountain", "pacific", "atlantic"}
_OFFSET = r"([-+]) ?(\d{1,2})(?::?(\d\d))?"
_SEASONS = (datetime(2024, 1, 15), datetime(2024, 7, 15))
_LONGEST_OFFSET_S = 14 * HOUR_S


@dataclass(frozen=True)
class StatedZone:
    zone: tzinfo
    # "EST" in a header is often loose for the wall clock. This is the zone if the stamps show its changes.
    or_wall_clock: tzinfo | None = None


def fixed(offset_s: float) -> tzinfo:
    return timezone(timedelta(seconds=offset_s))


def _offsets_s(zone: tzinfo) -> list[int]:
    return [int((zone.utcoffset(season) or timedelta()).total_seconds()) for season in _SEASONS]


def standard_time(zone: tzinfo) -> tzinfo:
    return fixed(min(_offsets_s(zone)))


def read_zone(text: str, local: tzinfo) -> tzinfo | None:
    """The zone that a whole text names. The local zone decides what CST or IST means, if it uses that name."""
    name = plain(text).lower().replace("−", "-").strip("()[] ")
    if name in ("z", "utc", "gmt", "ut", "zulu"):
        return fixed(0)
    if match := re.fullmatch(rf"(?:utc|gmt)? ?{_OFFSET}(?: ?[(\[]?[a-z][a-z/_ ]+)?", name):
        offset_s = int(match[2]) * HOUR_S + int(match[3] or 0) * 60
        return fixed(-offset_s if match[1] == "-" else offset_s) if offset_s <= _LONGEST_OFFSET_S else None
    if "/" in name and name in zone_names():
        return find_zone(zone_names()[name])
    for season, offset_s in zip(_SEASONS, _offsets_s(local), strict=True):
        if (local.tzname(season) or "").lower() in (name, "a" + name):
            return fixed(offset_s)
    for region, (standard, summer, prevailing) in _REGIONS.items():
        if name and name in (standard, summer):
            return fixed((min if name == standard else max)(_offsets_s(find_zone(region))))
        if name in (*prevailing.split(), f"{standard}/{summer}", f"{summer}/{standard}"):
            return find_zone(region)
    return None


def find_zone_in(text: str, local: tzinfo) -> StatedZone | None:
    """The zone that a header or a title mentions."""
    text = plain(text).replace("−", "-")
    for match in re.finditer(r"[A-Za-z]+(?:/[A-Za-z_]+(?:[-+]\w+)?)+", text):
        if zone := read_zone(match[0], local):
            return StatedZone(zone)
    if (found := re.search(rf"(?i)(?:utc|gmt) ?{_OFFSET}", text)) and (zone := read_zone(found[0], local)):
        return StatedZone(zone)
    if found := re.search(r"(?i)(eastern|central|mountain|pacific|atlantic)(?: (european))? (\w+ )?time", text):
        return _spelt_out(found, local)
    if re.search(r"(?i:local standard|normalzeit|winterzeit|winter time)|\bLST\b", text):
        return StatedZone(standard_time(local), local)
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text))
    names = [word.lower() for word in words if _may_be_zone(word, text) and read_zone(word, local)]
    for region, (standard, summer, _) in _REGIONS.items():
        if standard in names and summer in names:
            return StatedZone(find_zone(region))
    return _abbreviated(names[0], local) if names else None


def _may_be_zone(word: str, text: str) -> bool:
    if word.lower() in _ORDINARY_WORDS:
        return word.isupper() or bool(re.search(rf"[_(\[]{word}\W*$", text))
    return len(word) > 2 and word.lower() not in _COMPASS_WORDS


def _spelt_out(match: re.Match[str], local: tzinfo) -> StatedZone | None:
    if match[2]:
        return _abbreviated(match[1][0].lower() + "et", local)
    country = "a" if "australia" in match.string.lower() else ""
    if (match[3] or "").lower() == "standard ":
        return _abbreviated(f"{country}{match[1][0].lower()}st", local)
    zone = read_zone("aet" if country else match[1], local)
    return StatedZone(zone) if zone else None


def _abbreviated(name: str, local: tzinfo) -> StatedZone | None:
    zone = read_zone(name, local)
    if zone is None:
        return None
    for region, (standard, summer, _) in _REGIONS.items():
        wall_clock = find_zone(region)
        if name in (standard, summer) and _offsets_s(zone)[0] in _offsets_s(wall_clock):
            # In Europe the winter name stands for the wall clock all year.
            loose = name in ("cet", "eet", "wet")
            return StatedZone(wall_clock) if loose else StatedZone(zone, wall_clock)
    return StatedZone(zone)
