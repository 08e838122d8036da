import pandas as pd
import pytest


@pytest.mark.parametrize(
    ("roads", "expected"),
    [
        (["Main", "Oak", "Elm", "Ash"], ["via Oak", "via Elm", "via Ash"]),
        (["Main", "Oak", None, "Oak"], ["via Oak", "via Main", "via Oak and Main"]),
        (["Main", "Main", "Main", "Main"], ["via Main", "via Main (2)", "via Main (3)"]),
        ([None, "O'Neil <b>", None, None], ["via O'Neil <b>", None, None]),
    ],
)
def test_a_route_is_named_after_what_sets_it_apart(db, roads, expected):
    # All three routes start with the first road, which is the longest.
    edges = {"source": [1, 2, 2, 2], "target": [2, 3, 3, 3], "cost": [60, 50, 51, 52]}
    network = db.load(pd.DataFrame(edges | {"name": roads}), name="fork")
    stored = db.run(network.alternatives(1, 3).id).paths()
    assert [None if pd.isna(name) else name for name in stored.name] == expected
