"""The steps of loading OpenStreetMap, in order."""

from collections.abc import Sequence
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

from pathdiv_loaders.errors import NoRoadsError
from pathdiv_loaders.job import Job, Report
from pathdiv_loaders.osm.edges import make_edges
from pathdiv_loaders.osm.extract import select, write_extract
from pathdiv_loaders.osm.files import prepare
from pathdiv_loaders.osm.osm2pgsql import find_osm2pgsql
from pathdiv_loaders.osm.profile import read_profile
from pathdiv_loaders.osm.restrictions import forbid_turns
from pathdiv_loaders.osm.rules import NOT_FOR_CARS
from pathdiv_loaders.osm.scratch import scratch_folder
from pathdiv_loaders.osm.staging import staging_schema

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry

_OUTSIDE = "ways outside the clip"


def load_osm(
    job: Job,
    files: Sequence[Path],
    *,
    turn_restrictions: bool = True,
    profile: Path | None = None,
    clip: "BaseGeometry | None" = None,
) -> Report:
    """Load the roads that cars may use from OSM files, as one network.

    Parameters
    ----------
    job
        Where the rows go.
    files
        PBF or XML files, packed or not, in any order. They may overlap.
    turn_restrictions
        Whether to store the turns that are forbidden. Barriers block in any case.
    profile
        A TOML file whose entries override those of the default profile.
    clip
        An area in WGS 84. Roads end at their last node inside it.
    """
    rules = read_profile(profile)
    osm2pgsql = find_osm2pgsql()
    report = Report(
        format="osm",
        cost_unit="s",
        attribution="© OpenStreetMap contributors",
        options={"turn_restrictions": turn_restrictions, "profile": asdict(rules)},
        versions={
            "osm2pgsql": ".".join(map(str, osm2pgsql.version)),
            "pyosmium": version("osmium"),
        },
    )
    with scratch_folder() as folder, staging_schema(job) as staging:
        # Sorted, so that even a tie between two copies of an object ignores the files' order.
        numbered = enumerate(sorted(set(files)))
        sources = [prepare(job, file, folder / f"source-{n}") for n, file in numbered]
        chosen = select(job, sources, rules, clip)
        report.dropped[NOT_FOR_CARS] = len(chosen.not_for_cars - chosen.ways)
        report.dropped[_OUTSIDE] = len(chosen.outside - chosen.ways)
        if not chosen.ways:
            raise _no_roads(files, report)
        write_extract(job, sources, chosen, folder / "roads.osm.pbf")
        del chosen
        osm2pgsql.stage(job, folder / "roads.osm.pbf", staging.schema)

        job.progress("Cutting roads into edges", 0, None)
        make_edges(job, staging, rules, clip, report)
        if not report.kept["ways"]:
            raise _no_roads(files, report)
        if turn_restrictions:
            forbid_turns(job, staging, report)
    report.dropped = {reason: count for reason, count in sorted(report.dropped.items()) if count}
    return report


def _no_roads(files: Sequence[Path], report: Report) -> NoRoadsError:
    found = ", ".join(f"{reason}: {count:,}" for reason, count in report.dropped.items() if count)
    if report.dropped[_OUTSIDE]:
        hint = "Check that the clip lies on the data, with longitude before latitude."
    elif any("lacks" in reason and count for reason, count in report.dropped.items()):
        hint = "Export the ways with their nodes: in Overpass, end with `(._;>;); out;`."
    elif found:
        hint = "A profile can add classes and open closed roads; see docs/loading.md."
    else:
        hint = "Use an extract that holds ways with a highway tag."
    return NoRoadsError(
        f"There are no roads for cars in {', '.join(map(str, files))}"
        + (f" ({found})." if found else "."),
        hint,
    )
