"""Reading the values of ``maxspeed`` and ``duration``."""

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
_CLOCK = re.compile(r"(?:([0-9]{1,3}):)?([0-9]{1,4}(?:\.[0-9]+)?)(?::([0-5][0-9]))?(?: ?min)?")
_ISO_PERIOD = re.compile(r"p(?:([0-9]+)d)?(?:t(?:([0-9]+)h)?(?:([0-9]+)m)?(?:([0-9]+)s)?)?")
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


def parse_duration(text: str) -> float | None:
    """Seconds from ``mm``, ``hh:mm``, ``hh:mm:ss`` or ISO 8601; None for other text, or 0."""
    text = text.strip().lower()
    match = _CLOCK.fullmatch(text) or _ISO_PERIOD.fullmatch(text)
    parts = reversed(match.groups()) if match else ()
    units = zip(parts, (1, 60, 3600, 86400), strict=False)
    return sum(float(part or 0) * unit for part, unit in units) or None


def _one_speed(text: str, limits: Mapping[str, float]) -> float | None:
    if text in limits:
        return limits[text]
    if zone := _ZONE.fullmatch(text):
        return parse_quantity(zone[2] + ("mph" if zone[1] in _SIGNED_IN_MPH else ""))
    return parse_quantity(text)
