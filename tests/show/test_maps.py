import math
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import pyplot

import pathdiv_db as pdv
from pathdiv_db.show.canvas import new_figure, save_figure
from pathdiv_db.show.palette import LOAD_COLOURS, load_classes
from tests.conftest import database_of
from tests.results.by_hand import EXAMPLE, LOWER, UPPER, store
from tests.show import town as plan


@pytest.fixture(scope="module")
def example(town):
    return database_of(town).load(EXAMPLE, name="example")


@pytest.fixture
def ax():
    return new_figure(5, 5).add_subplot()


def lines(ax, gid):
    return [line for line in ax.lines if line.get_gid() == gid]


def points(line):
    return [tuple(point) for point in line.get_xydata().tolist() if not math.isnan(point[0])]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_roads_are_shaded_by_load_under_the_dashed_shortest_path(example, ax):
    assert store(example, [LOWER, UPPER, LOWER]).plot(ax=ax) is ax
    one, two, three = lines(ax, "load")
    assert set(points(one)) == {(10.01, 60), (10.02, 60.005), (10.03, 60)}
    assert set(points(two)) == {(10.01, 60), (10.02, 59.995), (10.03, 59.995), (10.03, 60)}
    assert set(points(three)) == {(10, 60), (10.01, 60)}
    assert one.get_linewidth() < two.get_linewidth() < three.get_linewidth()
    assert (one.get_color(), three.get_color()) == (LOAD_COLOURS[0], LOAD_COLOURS[-1])
    [shortest] = lines(ax, "shortest")
    assert points(shortest) == [(10, 60), (10.01, 60), (10.02, 60.005), (10.03, 60)]
    assert shortest.is_dashed()
    assert legend(ax) == ["1", "2", "3", "Shortest path"]
    assert ax.get_title("left") == (
        "pp p=0.5: 3 paths (2 distinct), diversity 1.33, mean cost +44.4%, worst +66.7%"
    )
    stops = {text.get_text(): text.get_position() for text in ax.texts}
    assert (stops["A"], stops["B"]) == ((10, 60), (10.03, 60))


def test_k_draws_the_first_paths_and_does_not_call_a_detour_the_shortest(example, ax):
    store(example, [LOWER, UPPER]).plot(ax=ax, k=1, title="First")
    assert (10.02, 60.005) not in points(*lines(ax, "load"))
    assert legend(ax) == ["1", "Cheapest of these paths"]
    assert ax.get_title("left") == "First"


def test_proportions_and_the_scale_bar_are_true(example, ax):
    store(example, [UPPER]).plot(ax=ax, legend=False)
    assert ax.get_legend() is None
    assert ax.get_aspect() == pytest.approx(1 / math.cos(math.radians(60)), rel=1e-3)
    west, east = lines(ax, "scale-bar")[0].get_xdata()
    assert "200 m" in [text.get_text() for text in ax.texts]
    assert pyproj.Geod(ellps="WGS84").inv(west, 60, east, 60)[2] == pytest.approx(200, rel=0.01)


def test_a_frame_drawn_on_top_leaves_the_map_as_it_was(example, ax):
    run = store(example, [UPPER, LOWER])
    limits = run.plot(ax=ax).axis()
    run.paths().plot(ax=ax)
    assert ax.axis() == limits
    assert not (ax.get_xlabel() + ax.get_ylabel()).strip()


def test_without_axes_there_is_a_new_pyplot_figure(example):
    ax = store(example, [UPPER]).plot()
    assert ax.figure is pyplot.gcf()
    pyplot.close(ax.figure)
    with pytest.raises(pdv.InvalidParameterError, match="ax cannot be a Figure"):
        example.plot(ax=ax.figure)


def test_alternatives_get_a_colour_and_a_name_each(town, ax):
    routes = town.alternatives(*plan.CORNERS, k=2, max_stretch=2)
    routes.plot(ax=ax)
    for label, name in zip(legend(ax), routes.paths()["name"], strict=True):
        assert label.startswith(name)
    assert len({line.get_color() for line in ax.get_legend().get_lines()}) == 2


def test_waypoints_are_numbered(town, ax):
    town.route(*plan.CORNERS, k=2, waypoints=[5, 30]).plot(ax=ax)
    stops = {text.get_text(): text.get_position() for text in ax.texts}
    assert (stops["1"], stops["2"]) == (plan.place(5), plan.place(30))


def test_speed_classes_have_their_share_of_the_length(town, ax):
    roads = EXAMPLE.drop(columns=["cost", "reverse_cost"]).assign(speed_kmh=[30, 50, 50, 30, 100])
    network = database_of(town).load(roads, name="speeds")
    network.plot(ax=ax)
    lengths = network.edges().groupby("speed_kmh")["length_m"].sum()
    assert legend(ax) == [f"{kmh:.0f}\n{m / lengths.sum():.0%}" for kmh, m in lengths.items()]


def test_names_and_credits_are_drawn_as_they_are_and_files_repeat(town, tmp_path):
    for name in ("first.svg", "second.svg"):
        figure = new_figure(5, 5)
        town.plot(ax=figure.add_subplot())
        save_figure(figure, tmp_path / name)
    assert plan.CREDIT in [text.get_text() for text in figure.axes[0].texts]
    assert figure.axes[0].get_title("left").replace(r"\$", "$") == plan.NAME
    assert ElementTree.parse(tmp_path / "first.svg").getroot().tag.endswith("svg")
    assert (tmp_path / "first.svg").read_bytes() == (tmp_path / "second.svg").read_bytes()


def test_a_map_across_the_antimeridian_is_in_one_piece(town, ax):
    edges = pd.DataFrame(
        [(1, 2, 1, 179.98, -16.8, 180, -16.81), (2, 3, 1, -180, -16.81, -179.98, -16.8)],
        columns=["source", "target", "cost", "x1", "y1", "x2", "y2"],
    )
    database_of(town).load(edges, name="fiji").route(1, 3, k=1).plot(ax=ax)
    assert 0.04 < np.ptp(ax.get_xlim()) < 0.05
    assert np.ptp(lines(ax, "shortest")[0].get_xdata()) == pytest.approx(0.04)


def test_a_network_without_geometry_says_so_and_leaves_no_figure(bare_town):
    run = bare_town.route(*plan.CORNERS, k=2)
    before = pyplot.get_fignums()
    for draw in (run.plot, run.explore, bare_town.plot):
        with pytest.raises(pdv.NoGeometryError, match=r"'bare' has no coordinates.* WKT"):
            draw()
    assert pyplot.get_fignums() == before


def test_maps_of_openstreetmap_data_credit_it(dc, ax):
    run = dc.route((-77.04, 38.91), (-77.03, 38.90), k=2)
    assert "© OpenStreetMap contributors" in [text.get_text() for text in run.plot(ax=ax).texts]
    assert r'"credit":"\u00a9 OpenStreetMap contributors"' in run.explore().html


@given(st.integers(1, 30) | st.integers(1, 10**6))
def test_every_load_is_in_one_class_with_a_colour_of_its_own(paths):
    classes = load_classes(paths)
    assert [kind.least for kind in classes] == [1, *(kind.most + 1 for kind in classes[:-1])]
    assert classes[-1].least <= classes[-1].most == paths
    assert len({kind.colour(LOAD_COLOURS) for kind in classes}) == len(classes)
