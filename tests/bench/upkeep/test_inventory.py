"""Whatever is newly stored must be listed, which makes its author say how it is looked after."""

import re
from pathlib import Path

from kept import hide
from neobench.store import Store
from neobench.upkeep.inventory import PLACES, TABLES, strangers

ROOT = Path(__file__).parents[3]


def test_every_table_is_listed():
    with Store().transaction() as db:
        rows = db.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
        assert {row[0] for row in rows} == set(TABLES)


def test_the_tables_that_hold_no_infant_have_gained_no_column():
    with Store().transaction() as db:
        columns = {
            name: " ".join(row["name"] for row in db.execute(f"PRAGMA table_info({name})"))
            for name, fate in TABLES.items()
            if fate == "holds no infant"
        }
    assert columns == {
        "ladder": "entry shown chosen",
        "tokens": "id name sha256 daily_quota created revoked total_quota",
        "site_reports": "id task digest imported body",
        "sqlite_sequence": "name seq",
    }


def test_every_place_that_the_code_names_is_listed():
    pattern = (
        r'(?:home|workspace|workspace_of\(\w+\)|open_workspace\(\w*\))\.root / f?"([^".][^"/]*)'
    )
    sources = [path.read_text("utf-8") for path in ROOT.glob("[bdl]*/neobench*/**/*.py")]
    named = {name for text in sources for name in re.findall(pattern, text)}
    own = (ROOT / "bench/neobench/support/workspace.py").read_text("utf-8")
    named |= set(re.findall(r'self\.root / "([^"]+)"', own))
    assert {"cards", "downloads", "hidden.json", "jobs"} <= named <= set(PLACES)


def test_every_file_of_a_workspace_in_use_is_known(home):
    hide(home)
    assert strangers(home) == []
    (home.jobs / "0a" / "new-kind").write_text("")
    assert strangers(home) == ["jobs/0a/new-kind"]


def test_the_manual_describes_every_place_and_table():
    page = (ROOT / "docs/reference/formats.md").read_text("utf-8")
    names = {*PLACES, *TABLES} - {"sqlite_sequence", "results.sqlite-journal"}
    assert [name for name in sorted(names) if not re.search(rf"`{name}/?`", page)] == []
