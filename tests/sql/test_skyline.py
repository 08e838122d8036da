import pytest

from pathdiv_db import UnknownRunError
from tests.graphs import grid, store
from tests.sql.toy import HIGH, LOW, load_toy, rows


def test_methods_are_averaged_and_compared(db):
    toy = load_toy(db)
    toy.insert_paths([HIGH, HIGH], method="mixed")
    toy.insert_paths([HIGH, LOW], method="mixed")
    toy.insert_paths([HIGH, LOW], method="both")
    toy.insert_paths([LOW, LOW], method="low")
    query = """SELECT method, mean_cost, value, on_skyline
        FROM pathdiv.skyline(1, 2, 2, 3, 4) WHERE measure = %s"""
    assert rows(db, query, "redundancy") == [
        ("mixed", 3.5, pytest.approx(1.6), True),
        ("both", 4, pytest.approx(1.2), True),
        ("low", 5, 2, False),
    ]
    with pytest.raises(UnknownRunError, match="no run 5"):
        rows(db, "SELECT * FROM pathdiv.skyline(1, 5)")


def test_it_agrees_with_that_of_a_study(db):
    store(db, grid(5)).study(pairs=2, k=5, seed=1, jobs=1)
    columns = "measure, method, round(mean_cost::numeric, 9), round(value::numeric, 9), on_skyline"
    ours, studied = (
        sorted(rows(db, f"SELECT {columns} FROM pathdiv.{source}"))
        for source in ("skyline(VARIADIC ARRAY(SELECT run_id FROM pathdiv.run))", "study_skyline")
    )
    assert ours == studied
    assert {row[-1] for row in ours} == {True, False}
