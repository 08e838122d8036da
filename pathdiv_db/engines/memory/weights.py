"""One trip's costs of links and weights of steps, with noise drawn only where it is needed.

Redrawing the whole network only starts a new *era*. A cost or weight from an earlier one is out
of date, and is worked out when something next asks for it.
"""

import sys
from typing import NamedTuple

import numpy as np

from pathdiv_db.db.arrays import Bools, Floats, Ints
from pathdiv_db.engines.memory.compiled import inlined, kernel
from pathdiv_db.engines.memory.groups import Indexes
from pathdiv_db.engines.memory.noise import Noise, draw

_HEAVIEST = sys.float_info.max


class Weights(NamedTuple):
    """A closed link costs infinity. So does a step that holds one, or that is not in use."""

    link: Ints
    dead_end: Bools
    original: Floats
    cost: Floats
    cost_era: Indexes
    first_link: Indexes
    step_link: Indexes
    chain_of_link: Ints
    weight: Floats
    weight_era: Indexes
    era: int
    noise: Noise
    """What the era began with."""


@inlined
def _cost(weights: Weights, link: int) -> float:
    if weights.cost_era[link] == weights.era:
        cost: float = weights.cost[link]
        return cost
    original: float = weights.original[link]
    if original == np.inf:
        return original
    return draw(original, original, weights.noise, weights.link[link])


@inlined
def _weigh(weights: Weights, step: int) -> None:
    weights.weight_era[step] = weights.era
    if weights.weight[step] < np.inf:
        total, closed = 0.0, False
        for i in range(weights.first_link[step], weights.first_link[step + 1]):
            link = weights.step_link[i]
            # All routes share the dead ends that they use, so a penalty there only adds rounding.
            cost = weights.original[link] if weights.dead_end[link] else _cost(weights, link)
            total += cost
            closed |= cost == np.inf
        # A sum that overflows must not close the step for good.
        weights.weight[step] = total if closed or total < _HEAVIEST else _HEAVIEST


@inlined
def refresh(weights: Weights, step: int) -> None:
    """Bring a step's weight into the current era."""
    if weights.weight_era[step] != weights.era:
        _weigh(weights, step)


@inlined
def step_weight(weights: Weights, step: int) -> float:
    """What the search pays for a step."""
    refresh(weights, step)
    weight: float = weights.weight[step]
    return weight


@inlined
def step_of(weights: Weights, link: int) -> int:
    """The step that a link is driven as, if it can be driven at all."""
    chain: int = weights.chain_of_link[link]
    if chain >= 0 and weights.weight[chain] < np.inf:
        return chain
    return len(weights.weight) - len(weights.cost) + link


@kernel
def read_costs(weights: Weights, links: Ints, out: Floats) -> None:
    """The current cost of the link at each position."""
    for i in range(len(links)):
        out[i] = _cost(weights, links[i])


@kernel
def scaled_costs(
    weights: Weights, links: Ints, factor: float, amount: float, ceiling: float, out: Floats
) -> bool:
    """What `CostSession._scale` makes of each cost, and whether any was capped."""
    capped = False
    for i in range(len(links)):
        cost = _cost(weights, links[i])
        scaled, most = cost * factor + amount, cost if cost > ceiling else ceiling
        capped |= scaled > most
        out[i] = most if scaled > most else scaled
    return capped


@kernel
def write_costs(weights: Weights, links: Ints, costs: Floats) -> bool:
    """Change the open links at these positions, and say whether any became cheaper."""
    cheaper = False
    for i in range(len(links)):
        link = links[i]
        before = _cost(weights, link)
        if before < np.inf:
            cheaper |= costs[i] < before
            weights.cost[link] = costs[i]
            weights.cost_era[link] = weights.era
    last = -1
    for link in links:
        step = step_of(weights, link)
        if step != last:
            _weigh(weights, step)
            last = step
    return cheaper
