"""What a plan or a live dispatcher is asked for."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass

from pathdiv_db import checks
from pathdiv_db.db.session import Session
from pathdiv_db.engines.choice import EngineChoice, EngineName, choose_engine
from pathdiv_db.errors import InvalidParameterError, PathdivWarning
from pathdiv_db.methods.labels import parse_settings
from pathdiv_db.methods.rules import RULES, Rule
from pathdiv_db.methods.strategies import METHODS, Strategy
from pathdiv_db.trips.background import Background, read_background
from pathdiv_db.trips.changes import Avoid, Changes, Costs, read_changes

KINDS: dict[str, type[Rule | Strategy]] = {**RULES, **METHODS}

MANY_SEARCHES = 1_000_000
"""The engine is chosen as for so many searches, however few the vehicles are. Its routes differ
from the other's, and those of a plan must be those of a live dispatcher."""
_UNITS_S = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hour", "hours"), 3600.0),
}


@dataclass(frozen=True)
class Settings:
    """All that decides the routes, but for the vehicles."""

    network_id: int
    method: Rule | Strategy
    k: int
    max_stretch: float
    changes: Changes
    background: Mapping[int, float]
    max_snap_m: float
    seed: int
    engine: EngineName


@dataclass
class Asked:
    """The settings as the user gave them. What needs no database is checked at once."""

    network_id: int
    method: object
    k: int
    max_stretch: float
    avoid: Avoid
    costs: Costs
    background: Background
    max_snap_m: float
    seed: int | None
    engine: EngineChoice

    def __post_init__(self) -> None:
        self.method = checked_method(self.method)
        self.k = checks.count("k", self.k, most=checks.MOST_PATHS)
        self.max_stretch = checks.number("max_stretch", self.max_stretch, least=1, most=1000)
        self.max_snap_m = checks.number("max_snap_m", self.max_snap_m, above=0)
        self.seed = 0 if self.seed is None else checks.seed(self.seed)

    def settle(self, session: Session) -> Settings:
        """Read the closures, costs and flows, and choose the engine."""
        network_id = self.network_id
        seconds_per_unit(session, network_id, warn=True)
        return Settings(
            network_id=network_id,
            method=checked_method(self.method),
            k=self.k,
            max_stretch=self.max_stretch,
            changes=read_changes(session, network_id, self.avoid, self.costs),
            background=read_background(session, network_id, self.background),
            max_snap_m=self.max_snap_m,
            seed=self.seed or 0,
            engine=choose_engine(session, network_id, self.engine, MANY_SEARCHES),
        )


def checked_method(method: object) -> Rule | Strategy:
    """A rule or a strategy, or the built-in one that a text such as ``pp:p=0.1`` names."""
    if isinstance(method, str):
        kind, values = parse_settings(method, KINDS)
        method = kind(**values)
    if isinstance(method, Rule | Strategy):
        return method
    raise InvalidParameterError(
        f"{method!r} is not a method.",
        'Give a name such as "forward", or an instance of a Rule or a Strategy.',
    )


def seconds_per_unit(session: Session, network_id: int, *, warn: bool = False) -> float:
    """Vehicles meet at times, so costs have to be times."""
    [(name, unit)] = session.execute(
        "SELECT name, cost_unit FROM pathdiv.network WHERE network_id = %s", [network_id]
    )
    hint = "Load it with --cost-unit s, min or h, or with speeds."
    if unit is None and warn:
        note = f"The costs of {name!r} have no unit, and are taken as seconds. {hint}"
        warnings.warn(note, PathdivWarning, stacklevel=4)
    if (seconds := _UNITS_S.get((unit or "s").lower())) is None:
        raise InvalidParameterError(f"The costs of {name!r} are in {unit!r}, not times.", hint)
    return seconds
