"""The commands that list and drop what is stored."""

from typing import Annotated, Any

import typer
from typer import Argument, Option

from pathdiv_db.cli import options, output
from pathdiv_db.errors import InvalidParameterError


def networks(dsn: options.Dsn = None, as_json: options.Json = False) -> None:
    """List the loaded networks."""
    with options.connected(dsn) as db:
        rows = db.networks().to_dict("records")
    if as_json:
        output.print_json({"networks": rows})
    elif not rows:
        output.say("No network is loaded. Load one with: pathdiv load FILE --name NAME")
    else:
        counts = ("vertex_count", "edge_count", "run_count")
        output.table(
            ["Name", "Format", "Vertices", "Edges", "Runs", "Loaded"],
            [
                [row["name"], row["format"], *(f"{row[n]:,}" for n in counts), row["loaded_at"]]
                for row in rows
            ],
        )


def runs(
    network: Annotated[
        str | None, Argument(metavar="[NET]", help="Only the runs on this network.")
    ] = None,
    dsn: options.Dsn = None,
    as_json: options.Json = False,
) -> None:
    """List the stored runs with their metrics, except those of batches, studies and balances."""
    with options.connected(dsn) as db:
        rows = db.runs(network).to_dict("records")
    if as_json:
        output.print_json({"runs": rows})
    elif not rows:
        output.say("No run is stored. Make one with: pathdiv route NET --from PLACE --to PLACE")
    else:
        measures = (
            *("path_count", "diversity", "entropy", "redundancy", "stretch"),
            *("worst_stretch", "mean_overlap", "created_at"),
        )
        output.table(
            [
                *("Run", "Network", "Method", "Paths", "Diversity", "Entropy", "Redundancy"),
                *("Stretch", "Worst", "Overlap", "Stored"),
            ],
            [
                [row["run_id"], row["network"], _method(row), *map(row.get, measures)]
                for row in rows
            ],
        )


def drop(
    network: Annotated[str | None, Argument(metavar="[NET]", help="The network to delete.")] = None,
    drop_runs: Annotated[
        bool, Option("--drop-runs", help="Delete the network's stored results too.")
    ] = False,
    run: Annotated[int | None, Option(metavar="ID", help="Delete this run.")] = None,
    batch: Annotated[int | None, Option(metavar="ID", help="Delete this batch.")] = None,
    study: Annotated[int | None, Option(metavar="ID", help="Delete this study.")] = None,
    balance: Annotated[int | None, Option(metavar="ID", help="Delete this balance.")] = None,
    dsn: options.Dsn = None,
    timeout: options.Timeout = None,
    as_json: options.Json = False,
) -> None:
    """Delete a network, or one stored result."""
    given = {"network": network, "run": run, "batch": batch, "study": study, "balance": balance}
    chosen = {kind: name for kind, name in given.items() if name is not None}
    if len(chosen) != 1:
        raise InvalidParameterError(
            "Name exactly one thing to drop.",
            "Give NET, --run ID, --batch ID, --study ID or --balance ID.",
        )
    with options.connected(dsn, timeout) as db:
        if network is not None:
            db.drop_network(network, drop_runs=drop_runs)
        elif run is not None:
            db.drop_run(run)
        elif batch is not None:
            db.batch(batch).drop()
        elif study is not None:
            db.study(study).drop()
        else:
            db.balance(balance).drop()
    if as_json:
        output.print_json({"dropped": chosen})
    else:
        output.say("Dropped {} {}.".format(*chosen.popitem()))


def register(app: typer.Typer) -> None:
    """Add the commands."""
    for command in (networks, runs, drop):
        app.command()(command)


def _method(row: dict[Any, Any]) -> str:
    given = row["parameters"]
    shown = [f"{name}={given[name]}" for name in ("p", "q", "budget", "delta") if name in given]
    return " ".join([row["method"], *shown])
