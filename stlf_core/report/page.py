"""Writes a self-contained HTML page: template, style, scripts, Plotly and data."""

import gzip
import json
from base64 import b64encode
from collections.abc import Iterable, Sequence
from functools import cache
from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from stlf_core.files import replacing
from stlf_core.models.registry import MODELS
from stlf_core.report.page_data import Record

MOST_CHARTED_SERIES = 1000
_LARGEST_PAGE_BYTES = 7_900_000
_COMPACT_JSON: Record = {"separators": (",", ":"), "allow_nan": False}
_SHARED_SCRIPTS = ("text", "view", "timeline", "charts", "accuracy", "series_list")


def write_page(
    path: Path, template: str, scripts: Sequence[str], context: Record, data: Record, details: Iterable[Record]
) -> None:
    """The template reads `context`, and the scripts read `data`, whose `series` is the page's list.

    `details` has the charts of one series after another. The page opens on the first, and leaves out those that do not
    fit. Each is compressed by itself, so the browser unpacks only the series that it shows.
    """
    environment = Environment(
        loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = _COMPACT_JSON
    page = environment.get_template(
        template,
        globals={
            **context,
            "data": {**data, "baselines": [name for name, m in MODELS.items() if m.is_baseline]},
            "style": _static("page.css"),
            "script": "\n".join(_static(f"{name}.js") for name in (*_SHARED_SCRIPTS, *scripts)),
            "plotly": _packed_plotly(),
        },
    )
    positions = {series["name"]: position for position, series in enumerate(data["series"])}
    room, lines = _LARGEST_PAGE_BYTES - len(page.render(details="").encode()), []
    for detail in details:
        line = f"{positions[detail['name']]} {_packed(json.dumps(detail, **_COMPACT_JSON).encode())}"
        if (room := room - len(line) - 1) < 0:
            break
        lines.append(line)
    with replacing(path) as temporary:
        temporary.write_bytes(page.render(details="\n".join(lines)).encode())


def _static(name: str) -> str:
    return (files(__package__) / "static" / name).read_text(encoding="utf-8")


@cache
def _packed_plotly() -> str:
    """Compressed, since it would otherwise take more than half of the page's size."""
    return _packed((files("plotly") / "package_data" / "plotly.min.js").read_bytes())


def _packed(content: bytes) -> str:
    return b64encode(gzip.compress(content, compresslevel=5, mtime=0)).decode()
