"""Writes stlf.toml: the first, commented one, and later edits that keep the user's comments."""

from pathlib import Path
from string import Template

import tomlkit

from stlf_core.files import replacing
from stlf_core.settings.file import parse_settings
from stlf_core.settings.sources import Source


def first_settings_text(
    timezone: str, holidays: str | None, interval_minutes: int = 60, location: tuple[float, float] | None = None
) -> str:
    template = Template(Path(__file__).with_name("template.toml").read_text(encoding="utf-8"))
    region = f"holidays = {tomlkit.string(holidays).as_string()}" if holidays else '# holidays = "US"  # or "AU-VIC"'
    interval = (
        "# interval_minutes = 60  # or 15, 30" if interval_minutes == 60 else f"interval_minutes = {interval_minutes}"
    )
    place = f"location = {list(location)}" if location else "# location = [50.4, -4.1]"
    return template.substitute(
        timezone=tomlkit.string(timezone).as_string(), holidays=region, interval=interval, location=place
    )


def save_source(path: Path, name: str, source: Source) -> None:
    document = tomlkit.parse(path.read_text(encoding="utf-8-sig"))
    sources = document.setdefault("sources", tomlkit.table(is_super_table=True))
    sources[name] = source.model_dump(exclude_none=True)
    text = tomlkit.dumps(document)
    parse_settings(text, str(path))
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8")
