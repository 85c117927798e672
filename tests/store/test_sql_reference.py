import re

from stlf_core.store.sql_files import sql_folder
from tests.support.sql_reference import MARK, PAGE, described_views, reference
from tests.support.workspaces import rows

WRITTEN, _, GENERATED = PAGE.read_text(encoding="utf-8").partition(MARK)


def test_every_view_and_column_has_a_comment():
    views = described_views()
    assert {"load_hourly", "latest_forecast", "accuracy"} <= {name for name, _, _ in views}
    assert [name for name, comment, _ in views if not comment] == []
    assert [(name, column) for name, _, columns in views for column, _, comment in columns if not comment] == []


def test_views_use_case_as_duckdb_1_4_cannot_run_a_stored_if():
    views = (sql_folder() / "views").iterdir()
    assert [path.name for path in views if re.search(r"\bif\(", path.read_text(encoding="utf-8"))] == []


def test_the_reference_is_the_schemas():
    assert reference() == GENERATED, "Run: python -m tests.support.sql_reference"


def test_the_page_lists_every_example_and_macro():
    examples = {path.name for path in (sql_folder() / "examples").iterdir()}
    assert set(re.findall(r"\(\.\./sql/examples/(.+?)\)", WRITTEN)) == examples
    views = "".join(path.read_text(encoding="utf-8") for path in (sql_folder() / "views").iterdir())
    assert [macro for macro in re.findall(r"MACRO (\w+)\(", views) if f"`{macro}(" not in WRITTEN] == []


def test_the_pages_queries_run(control_room):
    (query,) = re.findall(r"```sql\n(.+?)```", WRITTEN, re.DOTALL)
    assert rows(control_room.workspace, query)
