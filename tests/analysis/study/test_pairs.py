import itertools
from collections import Counter

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import stats

import pathdiv_db as pdv
from pathdiv_db.analysis.study.pairs import draw_pairs
from tests.analysis.study.town import ISLAND, roads

PP = pdv.PathPenalization()
CORNERS = [(1, 49), (7, 43)]


def ends(network, pairs, **options):
    frame = network.study(pairs, PP, k=1, jobs=1, **options).pairs()
    return list(zip(frame["source"], frame["target"], strict=True))


def test_random_pairs_come_from_the_main_part_whatever_the_order_of_rows(db, town):
    shuffled = db.load(roads().sample(frac=1, random_state=1), name="shuffled")
    pairs = ends(town, 12, seed=8)
    assert len(set(pairs)) == 12
    assert {end for pair in pairs for end in pair} <= set(range(1, 50))
    assert ends(shuffled, 5, seed=8) == pairs[:5]
    assert ends(town, 5, seed=9) != pairs[:5]


def test_every_pair_is_equally_likely():
    vertices = np.array([3, 5, 8, 13])
    drawn = Counter(draw_pairs(vertices, 1, seed)[0] for seed in range(3000))
    assert set(drawn) == set(itertools.permutations(vertices.tolist(), 2))
    assert stats.chisquare(list(drawn.values())).pvalue > 0.01
    assert set(draw_pairs(vertices, 12, 0)) == set(drawn)
    with pytest.raises(pdv.InvalidParameterError, match="has only 12"):
        draw_pairs(vertices, 13, 0)


def test_pairs_may_be_lists_frames_and_files_as_people_save_them(town, tmp_path):
    files = {
        "ids.csv": b"source,target\n1,49\n7,43\n",
        "excel.csv": "My trips\r\n\r\nOrigin ;Destination\r\n1;49\r\n7;43\r\n;\r\n".encode(
            "utf-16"
        ),
        "points.csv": b"from_lon;from_lat;to_lon;to_lat\n24,9;60,1;24,912;60,106\n"
        b"24,9121;60,1;24,9;60,1061\n",
        "mixed.tsv": b"source\ttarget\n24.9,60.1\t49\n7\tPOINT (24.9 60.106)\n",
    }
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    for pairs in (
        *(tmp_path / name for name in files),
        pd.DataFrame(CORNERS, columns=["source", "target"]),
        np.array(CORNERS),
        iter([((24.9, 60.1), shapely.Point(24.912, 60.106)), ("7", "24.9,60.106")]),
    ):
        assert ends(town, pairs) == CORNERS


def test_vertices_with_names_are_found_by_them(db):
    edges = pd.DataFrame({"source": ["a", "b"], "target": ["b", "c"], "cost": [1, 2]})
    with pytest.warns(pdv.PathdivWarning, match="label"):
        network = db.load(edges, name="named")
    study = network.study([("a", "c")], PP, k=1)
    assert list(study.pairs()["shortest_cost"]) == [3]


def test_bad_places_fail_only_their_own_pairs(town):
    huge = 2**62 + 1
    with pytest.warns(pdv.PathdivWarning, match="4 of 5 pairs"):
        study = town.study([(huge, 1), (1, 49), (5, 5), ((0, 0), 2), (3, ISLAND)], PP, k=2, jobs=1)
    pairs = study.pairs()
    assert pairs["source"].isna().tolist() == [True, False, False, True, False]
    causes = [f"no vertex {huge}", "-", "same vertex", "from the", "No legal route"]
    assert all(map(str.__contains__, pairs["failure"].fillna("-"), causes))
    assert list(study.summary()["pairs"]) == [1]


def test_large_ids_keep_every_digit_beside_a_missing_one(db):
    large = 2**60 + 1
    network = db.load(pd.DataFrame({"source": [large], "target": [1], "cost": [1]}), name="large")
    with pytest.warns(pdv.PathdivWarning):
        assert ends(network, [(large, 1), (7, 1)])[0] == (large, 1)


def test_nothing_is_stored_if_no_pair_can_be_routed(db, town):
    with pytest.raises(pdv.PlaceTooFarError, match="swap"):
        town.study([((60.1, 24.9), (60.106, 24.912))])
    with pytest.raises(pdv.NoRouteError, match="No pair can be routed"):
        town.study([(1, ISLAND), (ISLAND, 2)], jobs=1)
    assert db.studies().empty


def test_mistakes_are_refused_before_anything_is_stored(db, town, tmp_path):
    (tmp_path / "empty.csv").write_text("source,target\n")
    (tmp_path / "other.csv").write_text("a,b\n1,2\n")
    (tmp_path / "gap.csv").write_text("source,target\n1,2\n3,\n")
    invalid, limit = pdv.InvalidParameterError, pdv.LimitExceededError
    for arguments, error, words in [
        ({"pairs": 0}, invalid, "pairs cannot be 0"),
        ({"pairs": 2.5}, invalid, "pairs cannot be 2.5"),
        ({"pairs": True}, invalid, "pairs cannot be True"),
        ({"pairs": None}, invalid, "pairs cannot be None"),
        ({"pairs": []}, invalid, "empty"),
        ({"pairs": (1, 49)}, invalid, "Pair 1 is 1"),
        ({"pairs": [(1, 2), (3, float("nan"))]}, invalid, "Pair 2: nan is not a place"),
        ({"pairs": 49 * 48 + 1}, invalid, "has only 2,352"),
        ({"pairs": 100_001}, limit, "100,000"),
        ({"pairs": itertools.repeat((1, 2))}, limit, "100,000"),
        ({"pairs": 100_000, "strategies": [PP] * 11}, limit, "1,100,000 runs"),
        ({"pairs": tmp_path / "absent.csv"}, pdv.SourceNotFoundError, "absent.csv"),
        ({"pairs": tmp_path / "empty.csv"}, pdv.UnreadableSourceError, "no trips"),
        ({"pairs": tmp_path / "other.csv"}, pdv.UnreadableSourceError, "source"),
        ({"pairs": tmp_path / "gap.csv"}, pdv.UnreadableSourceError, "row 3, column 'target'"),
        ({"strategies": []}, invalid, "empty"),
        ({"strategies": [pdv.PathPenalization]}, invalid, "not a strategy"),
        ({"strategies": "pp"}, invalid, "'pp' is not a strategy"),
        ({"strategies": [PP] * 101}, limit, "limit is 100"),
        ({"k": 0}, invalid, "k cannot be 0"),
        ({"growth_k": 99}, invalid, "below k"),
        ({"seed": -1}, invalid, "seed"),
        ({"jobs": 0}, invalid, "jobs cannot be 0"),
        ({"jobs": 257}, limit, "256"),
        ({"engine": "fast"}, invalid, "no engine"),
        ({"engine": "pgrouting", "client": object()}, invalid, "no database"),
    ]:
        with pytest.raises(error, match=words):
            town.study(**arguments)
    assert db.studies().empty
