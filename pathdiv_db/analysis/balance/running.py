"""One balance from the demand to the stored result."""

import warnings
from collections.abc import Iterator
from typing import Any

from pathdiv_db.analysis.balance import settings
from pathdiv_db.analysis.balance.assign import Assignment, Request, assign
from pathdiv_db.analysis.balance.congestion import Model
from pathdiv_db.analysis.balance.demand import read_demand
from pathdiv_db.analysis.balance.even import EvenSplit
from pathdiv_db.analysis.balance.solve import Goal
from pathdiv_db.analysis.balance.store import save_balance
from pathdiv_db.db.connection import Connection
from pathdiv_db.engines.choice import EngineChoice, choose_engine
from pathdiv_db.errors import PathdivWarning
from pathdiv_db.results.stored import find
from pathdiv_db.trips.table import TripSource


def run_balance(
    connection: Connection,
    network_id: int,
    demand: TripSource,
    plan: Goal | EvenSplit,
    model: Model,
    engine: EngineChoice,
    max_snap_m: float,
) -> Any:
    """Balance the demand, store it, and return its row."""
    with connection.holding(network_id) as session:
        rows = read_demand(session, network_id, demand)
        searches = len(rows.trips) * (plan.k if isinstance(plan, EvenSplit) else 1)
        name = choose_engine(session, network_id, engine, searches)
        request = Request(network_id, rows, plan, model, name, max_snap_m)
        outcome = assign(connection, session, request)
        parameters = settings.in_force(plan, model, max_snap_m)
        balance_id = save_balance(session, request, parameters, outcome, connection.progress)
        row = find(session, "balance", balance_id)
    for concern in _concerns(row, outcome):
        warnings.warn(concern, PathdivWarning, stacklevel=3)
    return row


def _concerns(result: Any, outcome: Assignment) -> Iterator[str]:
    if outcome.unrouted:
        first = outcome.unrouted[0]
        total = result.routed_trips + result.unrouted_trips
        yield (
            f"{result.unrouted_trips:,.10g} of {total:,.10g} trips could not be routed, and are "
            f"listed as unrouted. The first is data row {first.row}: {first.reason}"
        )
    if blind := int(outcome.links.blind.sum()):
        yield (
            f"{blind:,} of {len(outcome.links.link):,} directed edges have no capacity, lanes or "
            "known road class, and got the default capacity of one lane. Load a capacity column, "
            "or set --lane-capacity (lane_capacity in Python)."
        )
    if result.converged is False:
        yield (
            f"The balance did not converge: after round {result.rounds} its gap is "
            f"{result.gap:.2g}, not {result.parameters['gap']:g}. Raise --max-rounds (max_rounds "
            "in Python), or check that the trips are not far above the capacities."
        )
