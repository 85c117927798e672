"""Days off from the `holidays` package, less those that the user removed."""

import re
from collections.abc import Iterable
from datetime import date, timedelta
from difflib import get_close_matches
from statistics import fmean

import holidays

from stlf_core.calendars.customary import CUSTOMARY, EVERYWHERE
from stlf_core.errors import SettingsError, suggest

# Raise it when this package gives other days or names, so that stored calendars are built again.
REVISION = 2

_QUALIFIER = re.compile(r"\s*\((observed|estimated)[^)]*\)", re.IGNORECASE)
_UNNAMED_SUBSTITUTES = ("Substitute Holiday", "Khmer New Year's Replacement Holiday")
_SUBSTITUTE_PREFIXES = ("Alternative holiday for", "Day off for", "Day after the", "Monday following")
_SUBSTITUTE = re.compile(
    rf"^({'|'.join((*_SUBSTITUTE_PREFIXES, *(f'{name} for' for name in _UNNAMED_SUBSTITUTES)))}) "
    r"| \((in lieu|substitute day|additional holiday|substituted from [^)]*)\)"
)
_SEPARATOR = "; "
_LEAST_REGIONAL_SHARE = 0.25  # of the nationwide holidays; a bare country that omits more gets a warning


def plain_name(holiday_name: str) -> str:
    """The name that a holiday shares with its observed or substitute day."""
    names = (_SUBSTITUTE.sub("", _QUALIFIER.sub("", name)) for name in holiday_name.split(_SEPARATOR))
    return _SEPARATOR.join(dict.fromkeys(names))


def is_substitute(holiday_name: str) -> bool:
    """Whether the day is off only in place of a holiday that fell on a weekend."""
    return all("(observed" in name.casefold() or _SUBSTITUTE.search(name) for name in holiday_name.split(_SEPARATOR))


def public_holidays(region: str, years: Iterable[int] = ()) -> holidays.HolidayBase:
    """`region` is COUNTRY or COUNTRY-SUBDIVISION."""
    country_code, _, subdivision = region.partition("-")
    if not any(country_code.upper() in entry[1:] for entry in holidays.registry.COUNTRIES.values()):
        raise SettingsError(f"Unknown holiday country {country_code!r}. {_suggest_country(country_code)}")
    country = holidays.country_holidays(country_code.upper())
    known = {name.upper(): name for name in (*country.subdivisions, *country.subdivisions_aliases)}
    if subdivision and subdivision.upper() not in known:
        hint = suggest(subdivision, country.subdivisions) or f"Use {country.country!r} alone, or an ISO 3166-2 code."
        raise SettingsError(f"Unknown subdivision {subdivision!r} of {country.country}. {hint}")
    # Without a language the names follow the machine's locale, and models learn holidays by name.
    language = "en_US" if "en_US" in country.supported_languages else country.default_language
    return holidays.country_holidays(
        country.country, subdiv=known.get(subdivision.upper()), years=years, language=language
    )


def days_off(public: holidays.HolidayBase) -> dict[date, list[str]]:
    """The names of each public holiday, and of each day that most people take off by custom."""
    names = {day: public.get_list(day) for day in public}
    region = f"{public.country}-{public.subdivisions_aliases.get(public.subdiv or '', public.subdiv)}"
    for custom in (EVERYWHERE, CUSTOMARY.get(public.country), CUSTOMARY.get(region)):
        if custom is None or custom.category not in public.supported_categories:
            continue
        more = holidays.country_holidays(
            public.country, public.subdiv, public.years, language=public.language, categories=(custom.category,)
        )
        for day in more.keys() - names.keys():
            if chosen := [name for name in more.get_list(day) if not custom.names or plain_name(name) in custom.names]:
                names[day] = chosen
    return {day: [_with_its_holiday(name, day, names) for name in day_names] for day, day_names in names.items()}


def without(names: dict[date, list[str]], removals: Iterable[date | str], may_lack: bool = False) -> dict[date, str]:
    """Removing a holiday by name removes its substitute days too. An unknown name is refused, unless `may_lack`."""
    known = {alias for day_names in names.values() for name in day_names for alias in _aliases(name)}
    for removal in removals:
        if not may_lack and isinstance(removal, str) and removal.casefold() not in map(str.casefold, known):
            raise SettingsError(f"calendar.remove: no public holiday is named {removal!r}. {suggest(removal, known)}")
        names = {
            day: [name for name in day_names if str(removal).casefold() not in map(str.casefold, _aliases(name))]
            for day, day_names in names.items()
            if day != removal
        }
    return {day: _SEPARATOR.join(day_names) for day, day_names in names.items() if day_names}


def coverage_warning(region: str, year: int) -> str | None:
    """Says so if a region has no holidays in a year, or a bare country lacks many that its subdivisions keep."""
    years = range(year - 2, year + 1)  # several, since a holiday may fall on a weekend
    public = public_holidays(region, years)
    days = days_off(public)
    if not any(day.year == year for day in days):
        return f"The holidays package lists no days off for {region} in {year}. Give any in calendar.add in stlf.toml."
    if public.subdiv or not public.subdivisions:
        return None
    regions = [f"{public.country}-{subdivision}" for subdivision in public.subdivisions]
    nationwide = sum(not public.is_weekend(day) for day in days)
    omitted = fmean(
        sum(day not in days and not public.is_weekend(day) for day in public_holidays(name, years)) for name in regions
    )
    if omitted < _LEAST_REGIONAL_SHARE * nationwide:
        return None
    return (
        f"{region} alone has only the nationwide holidays, and omits about {omitted / len(years):.0f} a year. "
        f"Set calendar.holidays in stlf.toml to one of {', '.join(regions)}."
    )


def _with_its_holiday(name: str, day: date, names: dict[date, list[str]]) -> str:
    """Japan and Cambodia do not say which holiday a substitute is for. It is the one on the Sunday before."""
    sunday = day - timedelta(days=day.isoweekday())
    return f"{name} for {names[sunday][0]}" if name in _UNNAMED_SUBSTITUTES and sunday in names else name


def _aliases(name: str) -> set[str]:
    """What `calendar.remove` may call a day."""
    return {_QUALIFIER.sub("", name), plain_name(name), *filter(name.startswith, _UNNAMED_SUBSTITUTES)}


def _suggest_country(given: str) -> str:
    codes = {name.replace("_", " "): entry[1] for name, entry in holidays.registry.COUNTRIES.items()}
    for name in get_close_matches(given.lower(), codes, n=1, cutoff=0.75):
        return f"Did you mean {codes[name]!r}, for {name.title()}?"
    return "Use an ISO 3166 code such as US or AU-VIC."
