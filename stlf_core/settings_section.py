"""What every section of the settings shares."""

from typing import Any

from pydantic import BaseModel, ConfigDict, model_validator

from stlf_core.errors import suggest


class Section(BaseModel):
    """Immutable, and refuses an unknown key with a suggestion."""

    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, dict):
            for key in given:
                if key not in cls.model_fields:
                    raise ValueError(f"unknown key {key!r}. {suggest(key, cls.model_fields)}")
        return given
