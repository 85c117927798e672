"""Days on which most people are off, though the `holidays` package does not file them as public.

A category means different things in different countries: Japan's `bank` days close the country, and Belgium's only the
banks. So they are chosen by country. Half days and the days of one profession or minority are left out.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Customary:
    category: str
    names: tuple[str, ...] = ()  # in English; empty for the whole category


_EVES = ("Christmas Eve", "New Year's Eve")

EVERYWHERE = Customary("de_facto")  # the package's own mark of a general day off, such as Sweden's Midsummer Eve

# By country, or by COUNTRY-SUBDIVISION.
CUSTOMARY = {
    "AT": Customary("bank", _EVES),
    "BR": Customary("optional", ("Carnival", "Corpus Christi")),
    "CA": Customary("optional", ("Civic Holiday", "Heritage Day", "Natal Day", "Terry Fox Day")),
    "DE-BY": Customary("catholic"),
    "DK": Customary("optional", ("Constitution Day", *_EVES)),
    "GL": Customary("optional", ("National Day", *_EVES)),
    "HK": Customary("optional"),
    "ID": Customary("government"),
    "JP": Customary("bank"),
    "KR": Customary("bank"),
    "LI": Customary("bank"),
    "ME": Customary("orthodox"),
    "MK": Customary("orthodox"),
    "MO": Customary("optional"),
    "PA": Customary("bank", ("Carnival Monday",)),
    "PT": Customary("optional", ("Carnival",)),
    "SM": Customary("bank", _EVES),
    "TT": Customary("optional"),
    "TW": Customary("optional", ("Labor Day",)),
    "UY": Customary("bank"),
}
