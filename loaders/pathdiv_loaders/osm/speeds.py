"""Reading the values of ``maxspeed``."""

import re
from collections.abc import Mapping

SLOWEST_KMH = 1.0
FASTEST_KMH = 300.0

_KMH_PER = {
    "": 1.0,
    "km/h": 1.0,
    "kmh": 1.0,
    "kph": 1.0,
    "kmph": 1.0,
    "mph": 1.609344,
    "knots": 1.852,
}
_QUANTITY = re.compile(r"([0-9]+(?:[.,][0-9]{1,2})?|[0-9]+\.[0-9]+)\s*([a-z/]*)")
_ZONE = re.compile(r"([a-z]{2})(?:-[a-z]+)?:(?:zone:?)?([0-9]+)")
_SIGNED_IN_MPH = frozenset({"gb", "gg", "im", "je", "uk", "us"})


def parse_quantity(text: str) -> float | None:
    """A number with an optional unit, in km/h; None unless it is a believable speed."""
    match = _QUANTITY.fullmatch(text.strip().lower())
    if match is None or match[2] not in _KMH_PER:
        return None
    kmh = float(match[1].replace(",", ".")) * _KMH_PER[match[2]]
    return kmh if SLOWEST_KMH <= kmh <= FASTEST_KMH else None


def parse_maxspeed(text: str, limits: Mapping[str, float]) -> float | None:
    """The lowest speed that a value or a list of values names, in km/h; None if it names none.

    ``limits`` says what words and country codes stand for, with keys in lower case.
    """
    speeds = (_one_speed(part.strip(), limits) for part in re.split("[;|]", text.lower()))
    return min((kmh for kmh in speeds if kmh is not None), default=None)


def _one_speed(text: str, limits: Mapping[str, float]) -> float | None:
    if text in limits:
        return limits[text]
    if zone := _ZONE.fullmatch(text):
        return parse_quantity(zone[2] + ("mph" if zone[1] in _SIGNED_IN_MPH else ""))
    return parse_quantity(text)
