"""The public surface of Python, the command line and SQL may only grow.

Additions pass unrecorded. At a release, record them with ``make record-surface``.
"""

import os
from pathlib import Path

import pytest
import yaml

from tests.release import program, surface
from tests.release.town import write_town

RECORD = Path(__file__).with_name("surface.yaml")


@pytest.mark.filterwarnings("ignore::pathdiv_db.PathdivWarning")
def test_nothing_public_is_lost(db, tmp_path):
    write_town(tmp_path)
    program.store(db, tmp_path)
    current = surface.describe(db, tmp_path)
    assert list(surface.breaks(yaml.safe_load(RECORD.read_text()), current)) == []
    if os.environ.get("PATHDIV_TEST_RECORD_SURFACE"):
        RECORD.write_text(yaml.safe_dump(current, default_flow_style=None, width=100))


@pytest.mark.parametrize(
    ("heading", "now", "count"),
    [
        ("f takes", ["c", "b", "a"], 0),
        ("f takes", ["a"], 1),
        ("f takes in order", ["a", "b", "c"], 0),
        ("f takes in order", ["a", "c", "b"], 1),
        ("f requires", ["a"], 0),
        ("f requires", ["a", "b", "c"], 1),
        ("f requires", None, 1),
    ],
)
def test_what_counts_as_a_break(heading, now, count):
    assert len(list(surface.breaks({heading: ["a", "b"]}, {heading: now, "g": []}))) == count
