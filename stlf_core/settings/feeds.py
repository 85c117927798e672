"""The [feeds.NAME] sections: services, addresses and folders that the flows pull from."""

import datetime as dt
import re
from typing import Annotated, Any, Literal, Self
from urllib.parse import parse_qsl, urlsplit

from pydantic import AfterValidator, Field, field_validator, model_validator

from stlf_core.errors import suggest
from stlf_core.settings.sources import ReadOptions
from stlf_core.settings_section import Section
from stlf_core.variables import Kind

SECRET_PLACEHOLDER = re.compile(r"\$\{([A-Z_][A-Z0-9_]*)\}")
DATE_PLACEHOLDER = re.compile(r"\{(year|month|day)\}")

_SECRET_NAME = re.compile(
    r"(^|[-_])(api|access|auth|security|subscription)?(key|token|secret|password|pwd|sig|signature|authorization)$",
    re.IGNORECASE,
)
_USE_A_PLACEHOLDER = "Put it in an environment variable, and write ${THAT_VARIABLE} in its place."


def _names_a_variable(name: str) -> str:
    # Never quote the value: it may be the key itself.
    if not re.fullmatch(r"[A-Z_][A-Z0-9_]*", name):
        raise ValueError("put the key in an environment variable, and give its name in capitals, such as EIA_API_KEY.")
    return name


def _is_a_web_address(url: str) -> str:
    try:
        parts = urlsplit(url)
    except ValueError:
        raise ValueError("this is not a web address. Write it like https://example.org/load.csv.") from None
    if parts.scheme not in ("http", "https") or not parts.hostname:
        raise ValueError('give an address that starts with https:// or http://. For local files use type = "folder".')
    secrets = [parts.password, *(value for name, value in parse_qsl(parts.query) if _SECRET_NAME.search(name))]
    if any(secret and not SECRET_PLACEHOLDER.search(secret) for secret in secrets):
        raise ValueError(f"the address holds a key or password. {_USE_A_PLACEHOLDER}")
    if re.search(r"[{}]", DATE_PLACEHOLDER.sub("", SECRET_PLACEHOLDER.sub("", url))):
        raise ValueError("unknown placeholder. Use {year}, {month}, {day} or ${A_VARIABLE_IN_CAPITALS}.")
    return url


VariableName = Annotated[str, AfterValidator(_names_a_variable)]
WebAddress = Annotated[str, AfterValidator(_is_a_web_address)]


class Feed(Section):
    name: str | None = Field(None, min_length=1, description="The series or station")

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        for key in given if isinstance(given, dict) else ():
            if key in cls.model_fields:
                continue
            if not _SECRET_NAME.search(key):
                raise ValueError(f"unknown key {key!r}. {suggest(key, cls.model_fields)}")
            remedy = "Put it in an environment variable, and give that variable's name as `key_env`."
            raise ValueError(
                f"{key!r}: a secret does not belong in the settings. "
                + (remedy if "key_env" in cls.model_fields else _USE_A_PLACEHOLDER)
            )
        return given


class WebFeed(Feed):
    """A feed with a history that can be asked for by date."""

    start: dt.date | None = None
    backfill_days: int = Field(1096, ge=0, le=36_600, description="History to fetch, where `start` is not given")
    lookback_hours: int = Field(72, ge=0, le=24 * 366, description="Recent hours that are asked again, for revisions")
    time_limit_s: float = Field(120, gt=0, le=86_400, description="For the whole of one pull")
    retries: int = Field(3, ge=0, le=10, description="Further tries of a request whose failure may pass")

    @model_validator(mode="after")
    def _has_one_beginning(self) -> Self:
        if self.start and "backfill_days" in self.model_fields_set:
            raise ValueError("give `start` or `backfill_days`, not both.")
        return self


class OpenMeteoFeed(WebFeed):
    latitude: float = Field(ge=-90, le=90)
    longitude: float = Field(ge=-180, le=180)
    model: str | None = Field(None, pattern=r"^\w+$", description="One of Open-Meteo's weather models")
    key_env: VariableName | None = None
    url: WebAddress | None = None


class OpenMeteoForecast(OpenMeteoFeed):
    type: Literal["open-meteo"]
    backfill_days: int = Field(90, ge=0, le=90)
    lookback_hours: int = Field(24, ge=0, le=24 * 90)
    forecast_days: int = Field(9, ge=1, le=16)  # whole UTC days, today included: 9 cover a week from any local day


class OpenMeteoArchive(OpenMeteoFeed):
    type: Literal["open-meteo-archive"]
    lookback_hours: int = Field(168, ge=0, le=24 * 366)  # ERA5 arrives five days late


class OpenMeteoPreviousRuns(OpenMeteoFeed):
    type: Literal["open-meteo-previous-runs"]
    backfill_days: int = Field(366, ge=0, le=36_600)
    lookback_hours: int = Field(24, ge=0, le=24 * 366)
    lead_days: int = Field(7, ge=1, le=7, description="Fetch what was forecast 1 to this many days before each hour")


class OperatorFeed(WebFeed):
    """A system operator's load, or its own day-ahead forecast of it."""

    kind: Literal["load", "load-forecast"] = "load"
    provider: str | None = Field(None, min_length=1, description="Of the forecast; by default the feed's type")

    @model_validator(mode="after")
    def _forecasts_a_series(self) -> Self:
        if self.kind == "load-forecast" and not self.name:
            raise ValueError("a forecast needs `name`: the series that it is for.")
        if self.kind == "load" and self.provider:
            raise ValueError('`provider` is for a feed with kind = "load-forecast".')
        return self


class EiaFeed(OperatorFeed):
    type: Literal["eia"]
    respondent: str = Field(min_length=1, description="A balancing authority or region, such as PJM")
    key_env: VariableName = "EIA_API_KEY"
    url: WebAddress | None = None


class EntsoeFeed(OperatorFeed):
    type: Literal["entsoe"]
    area: str = Field(description="The EIC code of a bidding zone, control area or country")
    key_env: VariableName = "ENTSOE_API_KEY"
    url: WebAddress | None = None

    @field_validator("area")
    @classmethod
    def _is_an_eic_code(cls, area: str) -> str:
        if not re.fullmatch(r"[0-9A-Z-]{16}", area):
            raise ValueError("give the area's EIC code of 16 characters, such as 10YFR-RTE------C for France.")
        return area


class FileFeed(Feed, ReadOptions):
    kind: Kind | None = Field(None, description="Found from the content, if it is not given")


class UrlFeed(FileFeed, WebFeed):
    type: Literal["url"]
    url: WebAddress
    headers: dict[str, str] = Field(default_factory=dict)
    backfill_days: int = Field(366, ge=0, le=36_600)

    @field_validator("headers")
    @classmethod
    def _hold_no_secret(cls, headers: dict[str, str]) -> dict[str, str]:
        for name, value in headers.items():
            if _SECRET_NAME.search(name) and not SECRET_PLACEHOLDER.search(value):
                raise ValueError(f"the header {name!r} holds a secret. {_USE_A_PLACEHOLDER}")
        return headers


class FolderFeed(FileFeed):
    type: Literal["folder"]
    path: str = Field(min_length=1, description="Absolute, or relative to the workspace")
    pattern: str = Field("*", min_length=1, description="Which files to read; **/*.csv looks in subfolders too")

    @field_validator("pattern")
    @classmethod
    def _stays_in_the_folder(cls, pattern: str) -> str:
        parts = re.split(r"[/\\]", pattern)
        if any(part in ("", ".", "..") or ("**" in part and part != "**") for part in parts) or parts[-1] == "**":
            raise ValueError("give a pattern for files inside the folder, such as *.csv or **/*.csv.")
        return pattern


FeedSettings = Annotated[
    OpenMeteoForecast | OpenMeteoArchive | OpenMeteoPreviousRuns | EiaFeed | EntsoeFeed | UrlFeed | FolderFeed,
    Field(discriminator="type"),
]
