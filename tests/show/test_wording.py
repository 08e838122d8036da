import math

import pytest

from pathdiv_db.show.wording import cost_text, detour_text, method_text, number_text, share_text


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0, "0"),
        (0.012345, "0.0123"),
        (9.996, "10.0"),
        (-1.5, "−1.50"),
        (12345.6, "12,346"),
        (None, "–"),
        (math.nan, "–"),
    ],
)
def test_numbers(value, text):
    assert number_text(value) == text


def test_only_nothing_is_no_percent():
    shares = [0, 0.004, 0.5, 0.996, 1]
    assert [*map(share_text, shares)] == ["0%", "under 1%", "50%", "over 99%", "100%"]


def test_detours_costs_and_methods():
    stretches = [1, 1.0035, 1.09, 2.32, None]
    assert [*map(detour_text, stretches)] == ["+0.00%", "+0.35%", "+9.0%", "+132%", "–"]
    assert [cost_text(90, unit) for unit in ("s", "km", None)] == ["1.5 min", "90.0 km", "90.0"]
    assert method_text("pr", {"delta": 0.2, "tau": 1, "cumulative": True}) == "pr δ=0.2 cumulative"
