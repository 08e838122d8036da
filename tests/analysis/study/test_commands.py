"""The commands study, studies, report and tune."""

import json
import shlex

import pandas as pd
import pytest

import pathdiv_db as pdv
from pathdiv_db.cli.study import _share
from tests.analysis.study.town import ISLAND

EXAMPLE = pd.DataFrame(
    [(1, 2, 1), (2, 3, 1), (3, 5, 1), (2, 4, 2), (4, 5, 2)], columns=["source", "target", "cost"]
)


def test_a_study_is_run_listed_and_reported_again(command, no_figures, db, tmp_path):
    db.load(EXAMPLE, name="example")
    (tmp_path / "trips.csv").write_text("source,target\n1,5\n5,1\n")
    methods = "--method", "ksp", "--method", "pp:0.01"
    done = command("study", "example", "--pairs", "trips.csv", "-k", 2, *methods, "--seed", 7,
                   "--jobs", 1, "--out", "first", "--json")  # fmt: skip
    assert done.returncode == 0, done.stderr
    assert "1 of 2 pairs could not be routed" in done.stderr
    found = json.loads(done.stdout)
    measures = ["diversity", "entropy", "redundancy", "mean_cost"]
    assert [[row[name] for name in measures] for row in found["summary"]] == [
        pytest.approx([4 / 3, 2, 1.2, 4]),
        pytest.approx([0, 0, 2, 3]),
    ]
    assert [(row["source"], row["target"]) for row in found["failed_pairs"]] == [(5, 1)]
    assert found["report"] == "first/report.html"
    assert shlex.split(found["command"]) == [
        *("pathdiv", "study", "example", "--pairs", "routed_pairs.csv", "-k", "2", "--seed", "7"),
        *("--method", "ksp", "--method", "pp:p=0.01", "--out", "study-1"),
    ]

    [listed] = json.loads(command("studies", "--json").stdout)["studies"]
    assert [listed[name] for name in ("study_id", "routed", "failed", "finished")] == [
        1,
        1,
        1,
        True,
    ]

    lines = [line.split() for line in command("report", "--out", "again").stdout.splitlines()]
    assert ["ksp", "2", "1.33", "2.0", "1.2", "0.33", "4", "33.3%", "67%"] in lines
    assert ["Left", "out", "again/failed_pairs.csv"] in lines
    for name in ("summary.csv", "per_pair.csv", "routed_pairs.csv", "failed_pairs.csv"):
        assert (tmp_path / "again" / name).read_bytes() == (tmp_path / "first" / name).read_bytes()


def test_tune_names_the_penalty_that_it_found(command, town):
    found = town.tune(0.05, 2, k=6, seed=1, jobs=1)
    done = command(
        "tune", "town", "--budget", "5%", "--pairs", 2, "-k", 6, "--seed", 1, "--jobs", 1
    )
    assert f"Within 5%, the most diverse is p = {found.p:g}: " in done.stdout
    assert done.stdout.count("yes") == found.trials["within_budget"].sum()


def test_a_budget_is_a_percentage_or_a_share_and_never_a_guess():
    assert list(map(_share, ["10%", " 7 % ", "0.1", ".25", "150%"])) == [0.1, 0.07, 0.1, 0.25, 1.5]
    for text in ("10", "1.1", "0", "0%", "-5%", "0,1", "nan", ""):
        with pytest.raises(pdv.InvalidParameterError, match="budget cannot be"):
            _share(text)


def test_a_study_that_fails_leaves_one_message_and_nothing_else(command, db, town, tmp_path):
    (tmp_path / "trips.csv").write_text(f"source,target\n1,{ISLAND}\n")
    done = command("study", "town", "--pairs", "trips.csv", "--out", "out", "--json")
    assert done.returncode == 1
    assert "No pair can be routed" in done.stderr
    assert "Traceback" not in done.stderr
    assert not (tmp_path / "out").exists()
    assert db.studies().empty
