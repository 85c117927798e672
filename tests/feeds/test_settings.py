import re
import tomllib
from pathlib import Path
from typing import get_args

import pytest
from pydantic import TypeAdapter, ValidationError

from stlf_core.feeds.pull import PULLERS
from stlf_core.settings.feeds import FeedSettings

SETTINGS = TypeAdapter(FeedSettings)
EIA = {"type": "eia", "respondent": "PJM"}
URL = {"type": "url", "url": "https://example.org/load.csv"}
FOLDER = {"type": "folder", "path": "exports"}
MANUAL = (Path(__file__).parents[2] / "docs" / "feeds.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("given", "remedy"),
    [
        (EIA | {"api_key": "hunter2abc"}, "`key_env`"),
        (EIA | {"securityToken": "hunter2abc"}, "`key_env`"),
        (EIA | {"key_env": "hunter2abc"}, "environment variable"),
        (URL | {"password": "hunter2abc"}, "${THAT_VARIABLE}"),
        (URL | {"url": "https://example.org/a?apiKey=hunter2abc"}, "${THAT_VARIABLE}"),
        (URL | {"url": "https://me:hunter2abc@example.org/a"}, "${THAT_VARIABLE}"),
        (URL | {"headers": {"Authorization": "Bearer hunter2abc"}}, "${THAT_VARIABLE}"),
        (URL | {"headers": {"X-Api-Key": "hunter2abc"}}, "${THAT_VARIABLE}"),
        (EIA | {"respondant": "PJM"}, "Did you mean 'respondent'"),
        (EIA | {"start": "2020-01-01", "backfill_days": 3}, "not both"),
        ({"type": "entsoe", "area": "France"}, "EIC code"),
        (URL | {"url": "file:///data/load.csv"}, 'type = "folder"'),
        (URL | {"url": "https://example.org/{date}.csv"}, "{year}, {month}, {day}"),
        (FOLDER | {"pattern": "../*.csv"}, "inside the folder"),
        (FOLDER | {"pattern": "/data/*.csv"}, "inside the folder"),
    ],
)
def test_a_mistake_is_refused_with_its_remedy_and_no_secret(given, remedy):
    with pytest.raises(ValidationError) as refusal:
        SETTINGS.validate_python(given)
    (message,) = [error["msg"] for error in refusal.value.errors()]
    assert remedy in message
    assert "hunter2" not in message


def test_every_type_has_a_puller_and_a_valid_example_in_the_manual():
    declared = {get_args(feed.model_fields["type"].annotation)[0] for feed in get_args(get_args(FeedSettings)[0])}
    examples = [tomllib.loads(block)["feeds"] for block in re.findall(r"```toml\n(.*?)```", MANUAL, re.DOTALL)]
    shown = {SETTINGS.validate_python(feed).type for feeds in examples for feed in feeds.values()}
    assert declared == set(PULLERS) == shown


def test_the_manual_names_every_setting():
    keys = {key for feed in get_args(get_args(FeedSettings)[0]) for key in feed.model_fields}
    own = keys - set(get_args(get_args(FeedSettings)[0])[-1].model_fields) | {"path", "pattern", "kind", "name"}
    assert {key for key in own if f"`{key}`" not in MANUAL} == set()
