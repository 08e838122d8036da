import pytest

from pathdiv_db import UnknownRunError
from tests.sql.toy import HIGH, LEAST, LOW, MOST, load_toy, rows


def test_roads_are_ranked_by_the_cost_driven_on_them(db):
    toy = load_toy(db)
    toy.insert_paths([HIGH, HIGH, LOW])
    toy.insert_paths([LOW, LOW])
    assert rows(db, "SELECT * FROM pathdiv.busiest_roads(1)") == [
        ("Main Street", 3, 5, pytest.approx(5 / 11), [LEAST, MOST]),
        ("=Hill <b>&", 2, 2, pytest.approx(2 / 11), [7]),
        ("Low Road", 1, 2, pytest.approx(2 / 11), [8]),
        ("edge 9", 1, 2, pytest.approx(2 / 11), [9]),
    ]
    together = "SELECT road, peak_load, driven_cost FROM pathdiv.busiest_roads(1, 2, 2) LIMIT 2"
    assert rows(db, together) == [("Main Street", 5, 7), ("Low Road", 3, 6)]
    with pytest.raises(UnknownRunError, match="no run 3"):
        rows(db, "SELECT * FROM pathdiv.busiest_roads(1, 3)")
