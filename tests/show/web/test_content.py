import json
import re

import numpy as np
import pytest

import pathdiv_db as pdv
from pathdiv_db.show.web import content
from tests.conftest import database_of
from tests.results.by_hand import EXAMPLE, LOWER, UPPER, store


@pytest.fixture(scope="module")
def run(town):
    roads = EXAMPLE.assign(highway=["primary", *["residential"] * 4])
    return store(database_of(town).load(roads, name="web"), [UPPER, LOWER, LOWER])


def data(web_map):
    return json.loads(re.search(r'id="map-content"[^>]*>(.*?)</script>', web_map.html)[1])


def unpacked(lines):
    points = np.reshape(lines["steps"], (-1, 2)).cumsum(axis=0) / 100_000
    return [line.tolist() for line in np.split(points, np.cumsum(lines["sizes"])[:-1])]


def test_loads_are_kept_by_direction_along_each_edge_s_own_line(run):
    found = data(run.explore())
    [layer] = found["layers"]
    assert found["edges"]["ids"] == ["1", "2", "3", "4", "5"]
    assert (layer["forward"], layer["backward"]) == ([3, 1, 1, 2, 0], [0, 0, 0, 0, 2])
    assert unpacked(found["edges"]["lines"])[4] == [[10.03, 60], [10.03, 59.995], [10.02, 59.995]]
    assert found["stops"] == {"A": [60, 10], "B": [60, 10.03]}
    assert data(run.explore(k=1))["layers"][0]["forward"] == [1, 1, 1]


def test_of_too_many_roads_the_background_keeps_the_major_then_the_longest(run, monkeypatch):
    monkeypatch.setattr(content, "MOST_BACKGROUND_ROADS", 2)
    minor, major = data(run.explore())["roads"]
    assert unpacked(minor["lines"]) == [[[10.03, 60], [10.03, 59.995], [10.02, 59.995]]]
    assert unpacked(major["lines"]) == [[[10, 60], [10.01, 60]]]


def test_tiles_are_off_unless_asked_for(run):
    own = "https://{s}.example.org/{z}/{x}/{y}{r}.png"
    shown = [data(run.explore(tiles=tiles))["basemap"] for tiles in (False, True, own)]
    assert [basemap["on"] for basemap in shown] == [False, True, True]
    assert shown[2]["url"] == own


@pytest.mark.parametrize(
    "tiles",
    [
        None,
        "CartoDB positron",
        "https://example.org/tiles",
        "javascript:{z}{x}{y}",
        "https://ann:hunter2@example.org/{z}/{x}/{y}",
        "https://example.org/{z}/{x}/{y}?key={apikey}",
    ],
)
def test_bad_tiles_are_refused(run, tiles):
    with pytest.raises(pdv.InvalidParameterError, match="tiles") as caught:
        run.explore(tiles=tiles)
    assert "hunter2" not in str(caught.value)


def test_saving(run, tmp_path):
    web_map = run.explore()
    assert web_map.save(str(tmp_path / "a.html")).read_text("utf-8") == web_map.html
    assert len(repr(web_map)) < 100
    with pytest.raises(pdv.OutputError, match="no folder"):
        web_map.save(tmp_path / "missing" / "a.html")
