"""What the tags of a way or a barrier mean for a car."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from pathdiv_loaders.osm.profile import Profile
from pathdiv_loaders.osm.speeds import parse_maxspeed

Tags = Mapping[str, str]

CAR_MODES = ("motorcar", "motor_vehicle", "vehicle")
"""The kinds of traffic that a car belongs to, the most specific first."""

NOT_FOR_CARS = "ways that are not roads for cars"

_ALONG = frozenset({"yes", "1", "true"})
_AGAINST = frozenset({"-1", "reverse"})
_BOTH = frozenset({"no", "0", "false", "alternating"})
_MAJOR = frozenset({"motorway", "trunk", "primary"})
_IMPLICIT_LIMITS = ("maxspeed:type", "zone:maxspeed", "source:maxspeed", "zone:traffic")
_LANES = re.compile(r"[0-9]{1,2}(\.[0-9])?")


@dataclass(frozen=True)
class Direction:
    """One open direction of a road."""

    speed_kmh: float
    guessed: bool
    lanes: float | None
    unread: str | None
    """A mapped limit that could not be used."""


@dataclass(frozen=True)
class Road:
    """A way that cars may use. A closed direction is None, and at least one is open."""

    kind: str
    forward: Direction | None
    backward: Direction | None


def road_class(highway: str | None, route: str | None) -> str | None:
    """The key of a way in the profile's speeds, from these two of its tags."""
    if highway is not None:
        return highway.strip().lower()
    return "ferry" if route == "ferry" else None


def read_road(tags: Tags, profile: Profile) -> Road | str:
    """The road that a way is, or else the reason why it is none, as a plural phrase."""
    kind = road_class(tags.get("highway"), tags.get("route"))
    if kind not in profile.speeds or kind is None:
        return NOT_FOR_CARS
    if _word(tags, "area") in _ALONG:
        return "ways that outline an area"
    if kind == "service" and not profile.services.get(_word(tags, "service"), True):
        return "service roads of a kind that the profile leaves out"
    oneway = _oneway(tags, kind)
    if oneway == "reversible":
        return "ways whose direction is reversible"

    def direction(side: str, barred_by: frozenset[str]) -> Direction | None:
        allowed = _access(tags, profile, side, modes_only=kind == "ferry")
        # Most ferries carry no cars, so one has to say that it does.
        if oneway in barred_by or allowed is False or (allowed is None and kind == "ferry"):
            return None
        kmh, unread = _limit(tags, profile, kind, side)
        lanes = _lanes(tags, side, two_way=oneway in _BOTH)
        return Direction(kmh or profile.speeds[kind], kmh is None, lanes, unread)

    road = Road(kind, direction("forward", _AGAINST), direction("backward", _ALONG))
    return road if road.forward or road.backward else "ways closed to cars"


def blocks_cars(tags: Tags, profile: Profile) -> bool:
    """Whether a node with a ``barrier`` tag stops a car."""
    allowed = _access(tags, profile)
    if _word(tags, "locked") in _ALONG:
        return True
    if allowed is not None:
        return not allowed
    return not all(profile.barriers.get(kind, True) for kind in words(tags, "barrier"))


def words(tags: Tags, key: str) -> list[str]:
    """The entries of a tag that may hold a list."""
    return [word.strip() for word in re.split("[;,]", _word(tags, key))]


def _word(tags: Tags, key: str) -> str:
    return tags.get(key, "").strip().lower()


def _access(
    tags: Tags, profile: Profile, side: str | None = None, *, modes_only: bool = False
) -> bool | None:
    """What the most specific access tag with a known value says; None if there is none."""
    for mode in (*CAR_MODES, "access"):
        for key in (f"{mode}:{side}", mode) if side else (mode,):
            known = [profile.access[word] for word in words(tags, key) if word in profile.access]
            if known:
                return None if modes_only and mode == "access" else any(known)
    return None


def _oneway(tags: Tags, kind: str) -> str:
    for key in (*(f"oneway:{mode}" for mode in CAR_MODES), "oneway"):
        value = _word(tags, key)
        if value in _ALONG | _AGAINST | _BOTH or value == "reversible":
            return value
    implied = kind == "motorway" or _word(tags, "junction") in ("roundabout", "circular")
    return "yes" if implied else "no"


def _limit(tags: Tags, profile: Profile, kind: str, side: str) -> tuple[float | None, str | None]:
    """The mapped limit in km/h, or else None and the value that stood in its place."""
    if not profile.use_maxspeed:
        return None, None
    limits = profile.limits
    if kind not in _MAJOR:
        # On a minor road "none" says that there is no sign, not that one may race.
        limits = {word: kmh for word, kmh in limits.items() if word != "none"}
    keys = (f"maxspeed:{side}", f"maxspeed:lanes:{side}", "maxspeed", "maxspeed:lanes")
    mapped = [tags[key] for key in keys if tags.get(key)]
    # These keys also hold remarks such as "sign" or a year; only a country code is a limit.
    implicit = [tags[key] for key in _IMPLICIT_LIMITS if ":" in tags.get(key, "")]
    for value in mapped + implicit:
        if (kmh := parse_maxspeed(value, limits)) is not None:
            return kmh, None
    return None, mapped[0] if mapped else None


def _lanes(tags: Tags, side: str, *, two_way: bool) -> float | None:
    if own := _count(tags, f"lanes:{side}"):
        return own
    rest = _count(tags, "lanes") - _count(tags, "lanes:both_ways")
    if other := _count(tags, "lanes:backward" if side == "forward" else "lanes:forward"):
        rest -= other
    elif two_way:
        rest /= 2
    return rest if rest > 0 else None


def _count(tags: Tags, key: str) -> float:
    """The lowest number of lanes that a tag lists; 0 if it lists none."""
    return min((float(word) for word in words(tags, key) if _LANES.fullmatch(word)), default=0.0)
