import pytest
from hypothesis import given
from hypothesis import strategies as st

from pathdiv_loaders.sources.osm.profile import read_profile
from pathdiv_loaders.sources.osm.speeds import parse_maxspeed

LIMITS = read_profile().limits
PIECES = ["0", "5", "30", "999", ".", ",", " ", ";", "|", ":", "-", "mph", "km/h", "DE", "zone"]
PIECES += ["rural", "walk", "none", "e9", "nan", "inf", "٣", "²", "\n"]
ALMOST_SPEEDS = st.lists(st.sampled_from(PIECES), max_size=6).map("".join)


@given(st.lists(st.text() | ALMOST_SPEEDS, min_size=10, max_size=30))
def test_any_text_gives_a_believable_speed_or_none(texts):
    for text in texts:
        kmh = parse_maxspeed(text, LIMITS)
        assert kmh is None or 1 <= kmh <= 300


@given(
    st.integers(1, 160),
    st.sampled_from(["", " ", "  "]),
    st.sampled_from([("", 1), ("km/h", 1), ("KPH", 1), ("mph", 1.609344), ("knots", 1.852)]),
)
def test_units_are_converted(number, space, unit):
    assert parse_maxspeed(f"{number}{space}{unit[0]}", LIMITS) == pytest.approx(number * unit[1])


@given(st.lists(st.integers(1, 300), min_size=1), st.sampled_from([";", "; ", "|", "||", ";0;"]))
def test_a_list_gives_its_lowest_speed(numbers, separator):
    assert parse_maxspeed(separator.join(map(str, numbers)), LIMITS) == min(numbers)


@pytest.mark.parametrize("text", ["", "-50", "1e2", "nan", "50 furlongs", "9" * 400, "50,100"])
def test_nonsense_is_no_speed(text):
    assert parse_maxspeed(text, LIMITS) is None
