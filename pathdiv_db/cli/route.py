"""The commands ``route`` and ``alternatives``."""

import dataclasses
import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from pathdiv_db.cli import options, output
from pathdiv_db.errors import InvalidParameterError, NoGeometryError
from pathdiv_db.show.export.target import output_path

if TYPE_CHECKING:
    from pathdiv_db.api.database import Database
    from pathdiv_db.api.network import Network
    from pathdiv_db.api.run import Run
    from pathdiv_db.methods.strategies import Strategy

_From = Annotated[str, Option("--from", metavar="PLACE", help="LON,LAT or a vertex id.")]
_To = Annotated[str, Option("--to", metavar="PLACE", help="LON,LAT or a vertex id.")]
_Via = Annotated[
    list[str] | None, Option("--via", metavar="PLACE", help="A waypoint. Repeat it for more.")
]
_Avoid = Annotated[
    list[str] | None,
    Option(
        "--avoid",
        metavar="WHAT",
        help="Close an edge id, a road by name, a box WEST,SOUTH,EAST,NORTH or the areas of a "
        "file, for this trip only. Repeat it for more.",
    ),
]
_Costs = Annotated[
    Path | None,
    Option(
        "--costs",
        metavar="FILE",
        help="Your own costs for this trip: a table of id, cost and perhaps reverse_cost.",
    ),
]
_MaxSnap = Annotated[
    float, Option("--max-snap", metavar="METRES", help="How far a point may be from the roads.")
]
_Map = Annotated[
    Path | None, Option("--map", metavar="FILE", help="Also draw a map: .png, .svg, .pdf or .html.")
]
_MAP_SUFFIXES = (".png", ".svg", ".pdf", ".html")


def route(
    network: options.NetworkName,
    source: _From,
    target: _To,
    method: Annotated[
        str,
        Option(
            metavar="pp|pp-inf|gr|pr|ksp",
            help="Penalize used edges, avoid them, add noise to all edges or to the last path's, "
            "or take the k shortest.",
        ),
    ] = "pp",
    k: Annotated[int, Option("-k", "--k", metavar="N", help="The number of paths.")] = 100,
    p: Annotated[
        float | None, Option("--p", help="pp: the penalty for each use.  [default: 0.03]")
    ] = None,
    delta: Annotated[
        float | None, Option(help="gr, pr: the noise, as a share of the cost.  [default: 0.1]")
    ] = None,
    tau: Annotated[
        float | None, Option(help="gr, pr: the lowest cost that noise gives.  [default: 0.001]")
    ] = None,
    cumulative: Annotated[bool, Option("--cumulative", help="pr: let the noise pile up.")] = False,
    seed: options.Seed = None,
    via: _Via = None,
    avoid: _Avoid = None,
    costs: _Costs = None,
    max_snap: _MaxSnap = 1000,
    engine: options.Engine = "pgrouting",
    no_prune: Annotated[
        bool,
        Option("--no-prune", help="Search the whole network: slower, same paths but for ties."),
    ] = False,
    map_file: _Map = None,
    dsn: options.Dsn = None,
    timeout: options.Timeout = None,
    as_json: options.Json = False,
) -> None:
    """Find k diverse paths between two places, store them and measure them."""
    strategy = _strategy(method, p=p, delta=delta, tau=tau, cumulative=cumulative or None)
    trip = _trip(source, target, via, avoid, costs, max_snap)
    _check_map(map_file)
    with options.connected(dsn, timeout) as db:
        run = _network(db, network, map_file).route(
            strategy=strategy, k=k, seed=seed, engine=engine, prune=not no_prune, **trip
        )
        if as_json:
            output.print_json(_document(run))
        else:
            _print_run(run)
        _draw(run, map_file)


def alternatives(
    network: options.NetworkName,
    source: _From,
    target: _To,
    k: Annotated[int, Option("-k", "--k", metavar="N", help="The number of routes.")] = 3,
    max_stretch: Annotated[
        float, Option(help="No route costs more than this many times the shortest.")
    ] = 1.3,
    max_overlap: Annotated[
        float, Option(help="No two routes share more than this part of the cheaper one.")
    ] = 0.7,
    local_optimality: Annotated[
        float, Option(help="No part of a route up to this share of the trip has a shortcut.")
    ] = 0.1,
    via: _Via = None,
    avoid: _Avoid = None,
    costs: _Costs = None,
    max_snap: _MaxSnap = 1000,
    engine: options.Engine = "pgrouting",
    map_file: _Map = None,
    dsn: options.Dsn = None,
    timeout: options.Timeout = None,
    as_json: options.Json = False,
) -> None:
    """Find a few distinct routes that a driver would take."""
    trip = _trip(source, target, via, avoid, costs, max_snap)
    _check_map(map_file)
    with options.connected(dsn, timeout) as db:
        run = _network(db, network, map_file).alternatives(
            k=k,
            max_stretch=max_stretch,
            max_overlap=max_overlap,
            local_optimality=local_optimality,
            engine=engine,
            **trip,
        )
        document = _document(run, "name", "stretch", "overlap")
        if as_json:
            output.print_json(document)
        else:
            _print_routes(run, document["paths"])
        _draw(run, map_file)


def register(app: typer.Typer) -> None:
    """Add the commands."""
    app.command()(route)
    app.command()(alternatives)


def _strategy(method: str, **settings: float | None) -> "Strategy":
    from pathdiv_db.methods.strategies import METHODS

    if method not in METHODS:
        raise InvalidParameterError(
            f"There is no method {method!r}.", "Choose one of: pp, pp-inf, gr, pr, ksp."
        )
    given = {name: value for name, value in settings.items() if value is not None}
    # Not an error, so that a script can give the same options to every method.
    for name in sorted(given.keys() - METHODS[method]().parameters):
        takers = " and ".join(other for other, kind in METHODS.items() if name in kind().parameters)
        output.warning(f"Method {method} ignores --{name}, which is for {takers}.")
        del given[name]
    return METHODS[method](**given)


def _trip(
    source: str,
    target: str,
    via: list[str] | None,
    avoid: list[str] | None,
    costs: Path | None,
    max_snap: float,
) -> dict[str, Any]:
    return {
        "source": source,
        "target": target,
        "waypoints": via,
        "avoid": [_closure(text) for text in avoid or []],
        "costs": costs,
        "max_snap_m": max_snap,
    }


def _closure(text: str) -> object:
    if re.fullmatch(r"\s*-?[0-9]{1,30}\s*", text):
        return int(text)
    try:
        numbers = [float(part) for part in text.replace("−", "-").split(",")]
    except ValueError:
        return text
    if len(numbers) == 1:
        return text
    if len(numbers) != 4 or not all(map(math.isfinite, numbers)) or re.fullmatch(r"[0-9, ]*", text):
        raise InvalidParameterError(
            f"--avoid cannot be {text[:80]!r}.",
            "Write a box as WEST,SOUTH,EAST,NORTH with decimal points. "
            "For several edges, repeat --avoid.",
        )
    import shapely

    west, south, east, north = numbers
    return shapely.box(west, south, east, north)


def _document(run: "Run", *more: str) -> dict[str, Any]:
    paths = run.paths()[["cost", "length_m", "vertices", "edges", *more]]
    names = (
        *("method", "parameters", "k", "seed", "source", "target", "waypoints"),
        *("source_snap_m", "target_snap_m", "ceiling_reached", "engine", "note"),
    )
    return {
        "run_id": run.id,
        "network": run.network.name,
        **{name: getattr(run, name) for name in names},
        "metrics": dataclasses.asdict(run.metrics),
        "paths": paths.astype(object).where(paths.notna(), None).to_dict("records"),
    }


def _print_run(run: "Run") -> None:
    metrics, unit = run.metrics, run.network.summary.cost_unit
    longer = "" if metrics.stretch is None else f" ({metrics.stretch - 1:+.1%})"
    facts = {
        **_ends(run),
        "Paths": f"{metrics.path_count}, of which {metrics.distinct_paths} distinct",
        "Shortest": _cost(metrics.shortest_cost, unit),
        "Mean": _cost(metrics.mean_cost, unit) + longer,
        "Worst": metrics.worst_stretch and f"{metrics.worst_stretch - 1:+.1%}",
        "Diversity": metrics.diversity,
        "Entropy": metrics.entropy,
        "Redundancy": metrics.redundancy,
        "Overlap": metrics.mean_overlap,
    }
    if "delta" in run.parameters:
        facts["Seed"] = run.seed
    if run.ceiling_reached:
        facts["Ceiling"] = "reached: some penalties stopped at 10^9 times the shortest cost"
    settings = "".join(f" {name}={value}" for name, value in sorted(run.parameters.items()))
    output.facts(facts, title=f"Run {run.id} on {run.network.name}: {run.method}{settings}")


def _print_routes(run: "Run", paths: list[dict[str, Any]]) -> None:
    unit = run.network.summary.cost_unit
    output.facts(_ends(run), title=f"Run {run.id} on {run.network.name}: alternatives")
    output.say()
    output.table(
        ["", "Route", "Time" if unit == "s" else "Cost", "Length", "Stretch", "Overlap"],
        [
            [
                number,
                path["name"],
                _cost(path["cost"], unit),
                None if path["length_m"] is None else f"{path['length_m'] / 1000:.1f} km",
                None if path["stretch"] is None else f"{path['stretch']:.2f}",
                None if path["overlap"] is None else f"{path['overlap']:.0%}",
            ]
            for number, path in enumerate(paths, 1)
        ],
    )


def _ends(run: "Run") -> dict[str, object]:
    def end(vertex_id: int, snap_m: float | None) -> str:
        return f"vertex {vertex_id}" + (
            "" if snap_m is None else f", {snap_m:.0f} m from the point"
        )

    via = {"Via": ", ".join(map(str, run.waypoints))} if run.waypoints else {}
    return {
        "From": end(run.source, run.source_snap_m),
        **via,
        "To": end(run.target, run.target_snap_m),
    }


def _cost(cost: float, unit: str | None) -> str:
    if unit == "s":
        return f"{cost / 60:.1f} min" if cost >= 60 else f"{cost:.1f} s"
    return f"{cost:.6g} {unit or ''}".strip()


def _check_map(file: Path | None) -> None:
    if file is not None and output_path(file).suffix.lower() not in _MAP_SUFFIXES:
        raise InvalidParameterError(
            f"A map cannot be written as {file.name}.", "End the name in .png, .svg, .pdf or .html."
        )


def _network(db: "Database", name: str, map_file: Path | None) -> "Network":
    """The network, unless a map is wanted that could only fail once the run is stored."""
    network = db.network(name)
    if map_file is not None and network.bounds is None:
        raise NoGeometryError(
            "The network has no coordinates, so it cannot draw a map.",
            "Leave the map out, or load it with a geometry column or x1, y1, x2, y2.",
        )
    return network


def _draw(run: "Run", file: Path | None) -> None:
    if file is None:
        return
    if file.suffix.lower() == ".html":
        run.explore().save(file)
    else:
        from pathdiv_db.show.canvas import new_figure, save_figure

        figure = new_figure(8, 8)
        run.plot(ax=figure.add_subplot())
        save_figure(figure, file)
    output.note(f"Map: {file}")
