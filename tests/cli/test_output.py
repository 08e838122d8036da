import json
import math
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pathdiv_db.cli import output

HOSTILE = "[red]:smile:[/x]\x1b[2J\x07\r\x9b\u202e東京\udcff"
SHOWN = r"[red]:smile:[/x]\x1b[2J\x07\r\x9b\u202e東京\udcff"


@pytest.mark.parametrize(
    "show",
    [
        output.say,
        output.note,
        output.warning,
        output.error,
        lambda text: output.table([text], []),
        lambda text: output.table(["name"], [[text]]),
        lambda text: output.table(["name"], [], title=text),
        lambda text: output.facts({"name": text}),
    ],
)
def test_users_text_is_neither_markup_nor_a_control_code(capsys, show):
    show(HOSTILE)
    assert SHOWN in "".join(capsys.readouterr())


def test_a_table_aligns_numbers_right_and_never_cuts_a_piped_line(capsys):
    rows = [["a" * 150, 1.23456, True], ["b\nc", math.nan, None], ["d", 12345.6, False]]
    output.table(["name", "cost", "done"], rows)
    assert [line.rstrip() for line in capsys.readouterr().out.splitlines()[2:]] == [
        "a" * 150 + "    1.235   yes",
        "b\\nc".ljust(150) + "        -   -",
        "d".ljust(150) + "   12,346   no",
    ]


def test_json_is_strict(capsys):
    output.print_json(
        {
            "missing": [math.nan, -math.inf, np.float32("nan"), pd.NA, pd.NaT, None],
            "numbers": (np.int64(2**62 + 1), 0.1 + 0.2, Decimal("1.5"), np.array([[1, 2]])),
            "other": {1: np.True_, "path": Path("a/b"), "at": datetime(2020, 1, 2, tzinfo=UTC)},
            "text": HOSTILE,
        }
    )
    printed = capsys.readouterr().out
    assert printed.isascii()
    assert json.loads(printed, parse_constant=pytest.fail) == {
        "missing": [None] * 6,
        "numbers": [2**62 + 1, 0.1 + 0.2, 1.5, [[1, 2]]],
        "other": {"1": True, "path": "a/b", "at": "2020-01-02T00:00:00+00:00"},
        "text": HOSTILE,
    }


def test_a_terminal_gets_a_bar_on_standard_error(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "120")
    with output.progress() as progress:
        progress("Reading", 0, None)
        progress("[/x] Routing", 1, 4)
        output.print_json({})
    printed, bars = capsys.readouterr()
    assert printed == "{}\n"
    assert "[/x] Routing" in bars
    assert "25%" in bars


def test_a_log_gets_lines_and_only_from_long_work(capsys, monkeypatch):
    monkeypatch.setattr(output, "_LOG_EVERY_S", 3600)
    with output.progress() as progress:
        progress("Quick", 1, 2)
    monkeypatch.setattr(output, "_LOG_EVERY_S", 0)
    with output.progress() as progress:
        progress("Routing", 1000, 4000)
    assert capsys.readouterr() == ("", "Routing: 1,000 of 4,000\n")
