"""Public holidays from the `holidays` package, less those that the user removed."""

import re
from collections.abc import Iterable
from datetime import date
from difflib import get_close_matches

import holidays

from stlf_core.errors import SettingsError, suggest

_QUALIFIER = re.compile(r"\s*\((observed|estimated)[^)]*\)", re.IGNORECASE)


def plain_name(holiday_name: str) -> str:
    """The name that a holiday shares with its observed day."""
    return _QUALIFIER.sub("", holiday_name)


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


def without(public: holidays.HolidayBase, removals: Iterable[date | str]) -> dict[date, str]:
    names = {day: public.get_list(day) for day in public}
    known = {plain_name(name) for day_names in names.values() for name in day_names}
    for removal in removals:
        if isinstance(removal, date):
            names.pop(removal, None)
            continue
        if removal.casefold() not in {name.casefold() for name in known}:
            raise SettingsError(f"calendar.remove: no public holiday is named {removal!r}. {suggest(removal, known)}")
        for day, day_names in names.items():
            names[day] = [name for name in day_names if plain_name(name).casefold() != removal.casefold()]
    return {day: "; ".join(day_names) for day, day_names in names.items() if day_names}


def _suggest_country(given: str) -> str:
    codes = {name.replace("_", " "): entry[1] for name, entry in holidays.registry.COUNTRIES.items()}
    for name in get_close_matches(given.lower(), codes, n=1, cutoff=0.75):
        return f"Did you mean {codes[name]!r}, for {name.title()}?"
    return "Use an ISO 3166 code such as US or AU-VIC."
