"""A workspace: the folder that holds the settings, the inbox and the databases."""

from __future__ import annotations

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from stat import S_IMODE
from typing import TYPE_CHECKING

from stlf_core.clock import Clock
from stlf_core.errors import SettingsError
from stlf_core.files import is_hidden_or_unfinished, replacing, storable

if TYPE_CHECKING:
    from stlf_core.settings.file import Settings

PRIVATE_FOLDER = ".stlf"


@dataclass(frozen=True)
class Workspace:
    folder: Path

    @classmethod
    def open(cls, folder: Path | str) -> Workspace:
        workspace = cls(Path(folder).expanduser().resolve())
        if not workspace.settings_file.is_file():
            raise SettingsError(
                f"{workspace.folder} is not a workspace: it has no stlf.toml. Name one with `stlf -w DIR ...`, "
                "or make one with `stlf init DIR --timezone ZONE`."
            )
        return workspace

    @cached_property
    def settings(self) -> Settings:
        from stlf_core.settings.file import read_settings  # `stlf query` needs neither this nor pydantic

        return read_settings(self.settings_file)

    @cached_property
    def clock(self) -> Clock:
        return Clock(self.settings.timezone)

    def read_settings_text(self) -> str:
        return self.settings_file.read_bytes().decode("utf-8-sig")

    def write_settings(self, text: str) -> None:
        """Replace stlf.toml in one step, keeping its permissions and any link to it."""
        path = self.settings_file.resolve()
        with replacing(path, S_IMODE(path.stat().st_mode)) as temporary:
            temporary.write_bytes(text.encode("utf-8"))
        self.__dict__.pop("settings", None)

    @property
    def settings_file(self) -> Path:
        return self.folder / "stlf.toml"

    @property
    def inbox(self) -> Path:
        return self.folder / "inbox"

    @property
    def archive(self) -> Path:
        """Where files go from the inbox once they are stored."""
        return self.folder / "archive"

    @property
    def quarantine(self) -> Path:
        return self.folder / "quarantine"

    @property
    def expectations(self) -> Path:
        """The user's own Great Expectations suites, in a subfolder for each kind of data."""
        return self.folder / "expectations"

    def suite_files(self) -> dict[str, Path]:
        """The JSON files under `expectations`, by their path in the workspace."""
        files = {}
        for folder, _, names in os.walk(self.expectations, followlinks=True):
            for path in (Path(folder, name) for name in names if name.lower().endswith(".json")):
                if not is_hidden_or_unfinished(relative := path.relative_to(self.folder)):
                    files[storable(relative.as_posix())] = path
        return dict(sorted(files.items()))

    @property
    def report_file(self) -> Path:
        return self.folder / "report.html"

    @property
    def published_database(self) -> Path:
        return self.folder / "forecasts.duckdb"

    @property
    def parquet_files(self) -> Path:
        """What the fleet layout's views read. Spark and Trino skip a folder whose name starts with an underscore."""
        return self.folder / "parquet" / "_files"

    @property
    def private(self) -> Path:
        """Files that only stlf may open."""
        return self.folder / PRIVATE_FOLDER

    @property
    def working_database(self) -> Path:
        return self.private / "working.duckdb"

    @property
    def series_journal(self) -> Path:
        """Exists while a rename, merge or removal is unfinished."""
        return self.private / "series-change.json"

    @property
    def spare_copy(self) -> Path:
        return self.private / "spare-copy"

    @property
    def state_folder(self) -> Path:
        """Model state: large, of no use to analysts, and rebuilt from history if it is lost."""
        return self.private / "state"

    @property
    def old_state_database(self) -> Path:
        """Where formats up to 4 kept model state."""
        return self.private / "state.duckdb"
