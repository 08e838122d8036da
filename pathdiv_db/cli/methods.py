"""The options that name a method and its parameters, the same in every command."""

from collections.abc import Mapping
from typing import Annotated, Any

from typer import Option

import pathdiv_db as pdv
from pathdiv_db import methods
from pathdiv_db.cli import output
from pathdiv_db.errors import InvalidParameterError

HELP = (
    "pp, pp-log and pp-once penalize used edges, and pp-inf avoids them; optimal takes the most "
    "diverse paths for their cost; gr and pr add noise to all edges or to the last path's; ksp "
    "takes the k shortest; bfs-le removes edges. Parameters may follow, as in pp:p=0.1."
)
Method = Annotated[str, Option("--method", metavar="NAME[:KEY=VALUE,...]", help=HELP)]
P = Annotated[
    float | None, Option("--p", metavar="X", help="pp: the penalty for each use.  [default: 0.03]")
]
Q = Annotated[
    float | None,
    Option(
        "--q",
        metavar="X",
        help="pp-log, pp-once, optimal: the penalty for a used edge. By default 0.3, 2 and 2.",
    ),
]
Budget = Annotated[
    float | None,
    Option(
        "--budget",
        metavar="STRETCH",
        parser=lambda text: methods.labels.parse_budget(text),
        help="optimal, in place of --q: how long the paths may be on average, as 1.1 or 10%.",
    ),
]
Delta = Annotated[
    float | None,
    Option(
        "--delta", metavar="X", help="gr, pr: the noise, as a share of the cost.  [default: 0.1]"
    ),
]
Tau = Annotated[
    float | None,
    Option(
        "--tau", metavar="X", help="gr, pr: the lowest cost that noise gives.  [default: 0.001]"
    ),
]
Cumulative = Annotated[bool, Option("--cumulative", help="pr: let the noise pile up.")]


def strategy(method: str, **flags: float | None) -> "pdv.Strategy":
    """The strategy that ``--method`` and the flags for its parameters describe."""
    chosen: pdv.Strategy = named(method, methods.strategies.METHODS, **flags)
    return chosen


def named(method: str, kinds: Mapping[str, type[Any]], **flags: float | None) -> Any:
    """The same among other classes, such as the rules of dispatch."""
    kind, values = methods.labels.parse_settings(method, kinds)
    # A switch that is off was not given.
    for name, value in sorted(flags.items()):
        if value is None or value is False:
            continue
        if name not in methods.labels.settings_of(kind):
            # Not an error, so that a script can give the same options to every method.
            takers = [
                key for key, each in kinds.items() if name in methods.labels.settings_of(each)
            ]
            output.warning(
                f"Method {kind.method} ignores --{name}, which is for {' and '.join(takers)}."
            )
        elif name not in values:
            values[name] = value
        elif values[name] != value:
            raise InvalidParameterError(
                f"--method {method} and --{name} give {name} two values.", "Leave one out."
            )
    return kind(**values)
