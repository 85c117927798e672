"""Why a forecast hour is not the model's normal one: a text for people, with codes for the alerts."""

from enum import IntFlag
from typing import Self


class Code(IntFlag):
    """Stored as `fallback_codes`, so the numbers must not change."""

    OTHER = 1
    MISSING_LOAD = 2
    NO_WEATHER_FORECAST = 4
    BAD_WEATHER_FORECAST = 8
    MEMBER = 16  # a total, one of whose members is a fallback


class Reason(str):
    """The text of one or more reasons, carrying their codes. Plain text counts as `Code.OTHER`."""

    codes: Code

    def __new__(cls, text: str, codes: Code = Code.OTHER) -> Self:
        reason = super().__new__(cls, text)
        reason.codes = codes
        return reason


NO_WEATHER_FORECAST = Reason("no weather forecast for this hour", Code.NO_WEATHER_FORECAST)
IMPLAUSIBLE_WEATHER = Reason("the weather forecast for this hour was implausible", Code.BAD_WEATHER_FORECAST)
MISSING_LOAD = Reason("recent load is missing", Code.MISSING_LOAD)
MEMBER_IS_A_FALLBACK = Reason("a member's forecast is a fallback", Code.MEMBER)


def typical_day(problem: str, is_failure: bool) -> Reason:
    """For the forecast that stands in when a model fails, or has too little load."""
    return Reason(f"typical day, as {problem}", Code.OTHER if is_failure else Code.MISSING_LOAD)


def codes_of(reason: str) -> Code:
    return reason.codes if isinstance(reason, Reason) else Code.OTHER


def joined(earlier: str | None, reason: str) -> str:
    return Reason(f"{earlier}; {reason}", codes_of(earlier) | codes_of(reason)) if earlier else reason
