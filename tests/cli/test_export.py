import json

import pandas as pd
import pytest

import pathdiv_db as pdv
from pathdiv_db.cli.app import main
from tests.api.test_export import DEMAND, groups
from tests.sql.toy import HIGH, LOW, load_toy


@pytest.fixture(scope="module")
def stored(new_database):
    """Runs 1 and 2, a study of two pairs with runs 3 and 4, and a balance."""
    with pdv.connect(new_database()) as db:
        toy = load_toy(db)
        toy.insert_paths([HIGH, LOW])
        toy.insert_paths([LOW], method="other")
        toy.study([(1, 4), (4, 1)], pdv.KShortestPaths(), k=2, seed=1, jobs=1)
        toy.balance(DEMAND)
        return db.dsn


@pytest.fixture
def command(stored, tmp_path, monkeypatch, capsys):
    """Call it with a command line for its status, output and errors."""
    monkeypatch.setenv("PATHDIV_DSN", stored)
    monkeypatch.setenv("COLUMNS", "200")
    monkeypatch.chdir(tmp_path)
    return lambda line: (main(line.split()), *capsys.readouterr())


@pytest.mark.parametrize(
    ("arguments", "column", "values"),
    [
        ("", "cost", [3, 5]),
        ("--layer edge_load", "load", [1, 1, 1, 1, 2]),
        ("--study", "run_id", [3, 3, 4, 4]),
        ("--study --pair 2 --layer endpoints", "vertex_id", [4, 1]),
        ("--balance --layer routes", "cost", [3, 5, 6]),
    ],
)
def test_export(command, arguments, column, values):
    status, printed, errors = command(f"export 1 a.csv {arguments} --json")
    assert (status, json.loads(printed), errors) == (0, {"file": "a.csv"}, "")
    assert pd.read_csv("a.csv")[column].tolist() == values


@pytest.mark.parametrize(
    ("arguments", "shown"),
    [
        ("", {"Balanced": "balance_id = 1 AND flow > 0"}),
        ("--balance 1", {"Balanced": "balance_id = 1 AND flow > 0"}),
        ("--run 2 --run 1", {"other": "run_id IN (2)"}),
        ("--study 1", {"ksp": "run_id IN (3, 4)"}),
        ("--study 1 --pair 2", {"ksp": "run_id IN (4)"}),
    ],
)
def test_qgis(command, arguments, shown):
    assert command(f"qgis --out a.qgz {arguments}") == (0, "Wrote a.qgz\n", "")
    assert {name: where for name, (on, where) in groups("a.qgz").items() if on} == shown


@pytest.mark.parametrize("line", ["export 1 a.geojson", "qgis --out a.qgz"])
def test_a_file_is_replaced_only_when_asked(command, tmp_path, line):
    path = tmp_path / line.split()[-1]
    path.write_text("mine")
    status, _, errors = command(line)
    assert (status, path.read_bytes()) == (1, b"mine")
    assert "--overwrite" in errors
    assert command(f"{line} --overwrite")[0] == 0
    assert path.read_bytes() != b"mine"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("export 99 a.csv", "no run 99"),
        ("export 99999999999999999999 a.csv", "no run 9999"),
        ("export 2 a.csv --balance", "no balance 2"),
        ("export 2 a.csv --study", "no study 2"),
        ("export 1 a.csv --study --balance", "only one of"),
        ("export 1 a.csv --pair 1", "Add --study"),
        ("export 1 a.shp", ".gpkg, .geojson"),
        ("export 1 none/a.csv", "no folder none"),
        ("qgis --out a.qgz --run 1 --study 1", "only one of"),
        ("qgis --out a.qgz --study 1 --pair 0", "pair"),
        ("qgis --out a.txt", ".qgz"),
    ],
)
def test_a_mistake_gets_a_message_and_writes_nothing(command, tmp_path, line, message):
    status, printed, errors = command(line)
    assert (status, printed, list(tmp_path.iterdir())) == (1, "", [])
    assert message in errors
