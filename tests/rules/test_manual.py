"""The rules pages keep up with the code and the tests."""

import re
from pathlib import Path

from gateway.config import bundled
from kernels.model.codes import Reason
from tests.rules.table import Market, months
from tests.support import ROOT

INDEX = ROOT / "docs/rules.md"
PAGES = [INDEX, *sorted((ROOT / "docs/rules").glob("*.md"))]


def test_each_test_that_the_map_names_exists():
    named = set(re.findall(r"`(test_\w+)`", INDEX.read_text()))
    source = "".join(path.read_text() for path in Path(__file__).parent.glob("test_*.py"))
    assert len(named) > 50
    assert named - set(re.findall(r"def (test_\w+)", source)) == set()


def test_each_reason_is_explained():
    text = "".join(page.read_text() for page in PAGES)
    assert [reason for reason in Reason if f"`{reason.name.lower()}`" not in text] == []


def test_each_scenario_is_listed():
    listed = set(re.findall(r"`limitgate replay (\S+)`", INDEX.read_text()))
    assert listed == {path.stem for path in bundled("scenarios").glob("*.jsonl")}


def test_the_example_of_dynamic_limits():
    Market(CL={"tick": "0.01", "dynamic_percent": 7, "contracts": months("CL", "41.28")}).play("""
        at 09:10
        trade 1@43.50
        status      | CL1 open 40.62 to 44.16
        at 10:00
        status      | CL1 open 40.62 to 46.38
    """)
