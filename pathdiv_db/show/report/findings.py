"""The paper's findings, each put to a test on a study's own numbers.

The tests compare means over the pairs, as the paper does. They are no tests of significance.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any, Literal

import pandas as pd

from pathdiv_db.show.wording import detour_text, number_text

Verdict = Literal["held", "not held", "not tested"]

PAPER_K = 100
_NOISE = ("gr", "pr")


@dataclass(frozen=True)
class Finding:
    """A claim of the paper, the test that it is put to, and how it fared."""

    claim: str
    test: str
    measured: str
    verdict: Verdict


@dataclass(frozen=True)
class Evidence:
    """A study's k, and its frames of the same names."""

    k: int
    summary: pd.DataFrame
    skyline: pd.DataFrame
    growth: pd.DataFrame

    def methods(self, *names: str, measure: str) -> pd.DataFrame:
        """The summary's rows for some methods, where the measure is defined."""
        if self.k < 2:
            raise _UntestedError("Needs k of at least 2.")
        rows = self.summary[self.summary["method"].isin(names)]
        if rows.empty:
            raise _UntestedError(f"Needs {' or '.join(names)}.")
        if rows[measure].isna().any():
            raise _UntestedError("Undefined, because the shortest cost is 0.")
        return rows


class _UntestedError(Exception):
    """The study lacks what a test needs."""


def judge(evidence: Evidence) -> list[Finding]:
    """Every finding, with its verdict."""
    findings = []
    for claim, test, check in _CLAIMS:
        verdict: Verdict
        try:
            held, measured = check(evidence)
            verdict = "held" if held else "not held"
        except _UntestedError as reason:
            verdict, measured = "not tested", str(reason)
        findings.append(Finding(claim, test, measured, verdict))
    return findings


def _order(
    evidence: Evidence, measure: str, places: Mapping[str, float], *, falling: bool = False
) -> tuple[bool, str]:
    """Whether a measure moves one way through the methods' places. That of pp is its p."""
    rows = evidence.methods("pp", *places, measure=measure)
    place = rows["method"].map(places).astype(float).fillna(rows["parameter"])
    rows = rows.assign(place=place, height=rows[measure] * (-1 if falling else 1))
    tiers = [tier.sort_values("height", kind="stable") for _, tier in rows.groupby("place")]
    if len(tiers) < 2:
        raise _UntestedError("Needs more of these methods." if places else "Needs two values of p.")
    side = "below" if falling else "above"
    breaks = [
        f" {later['label'].iloc[0]} is not {side} {earlier['label'].iloc[-1]}."
        for earlier, later in pairwise(tiers)
        if earlier["height"].max() >= later["height"].min()
    ]
    return not breaks, f"{_listed(pd.concat(tiers), measure)}.{''.join(breaks)}"


def _penalties_spread(evidence: Evidence) -> tuple[bool, str]:
    least = evidence.methods("pp", "pp-inf", measure="diversity").nsmallest(1, "diversity")
    most = evidence.methods("ksp", *_NOISE, measure="diversity").nlargest(1, "diversity")
    return bool(least["diversity"].min() > most["diversity"].max()), (
        f"At least {_listed(least, 'diversity')}, against at most {_listed(most, 'diversity')}."
    )


def _noise_is_cheap(evidence: Evidence) -> tuple[bool, str]:
    rows = evidence.methods(*_NOISE, measure="stretch")
    return bool(rows["stretch"].max() <= 1.02), f"{_listed(rows, 'stretch')}."


def _gr_beats_pr(evidence: Evidence) -> tuple[bool, str]:
    gr, pr = (evidence.methods(name, measure="diversity") for name in _NOISE)
    held = all(len(_beaters(gr, row, "diversity")) for row in pr.itertuples())
    rows = pd.concat([gr, pr])
    return held, f"Diversity {_listed(rows, 'diversity')}. Mean cost {_listed(rows, 'stretch')}."


def _on_skyline(evidence: Evidence, measure: str) -> tuple[bool, str]:
    rows = evidence.methods("pp", measure=measure)
    if len(rows) == len(evidence.summary):
        raise _UntestedError("Needs another method beside pp.")
    skyline = evidence.skyline[evidence.skyline["measure"] == measure]
    on = rows["method_index"].isin(skyline["method_index"][skyline["on_skyline"]])
    sentences = [f"On it: {', '.join(rows['label'][on])}."] if on.any() else []
    for row in rows[~on].itertuples():
        beaters = _beaters(evidence.summary, row, measure)
        sentences.append(f"{row.label} is beaten by {', '.join(beaters['label'])}.")
    return bool(on.all()), " ".join(sentences)


def _low_redundancy(evidence: Evidence, method: str, most: float) -> tuple[bool, str]:
    rows = evidence.methods(method, measure="redundancy")
    if evidence.k != PAPER_K:
        raise _UntestedError(f"Needs k = {PAPER_K}, since redundancy grows with k.")
    return bool(rows["redundancy"].max() <= most), f"{_listed(rows, 'redundancy')}."


def _saturates(evidence: Evidence) -> tuple[bool, str]:
    diversity = _disjoint_curve(evidence, "diversity")
    last = len(diversity)
    before = last - math.ceil(last / 10)
    gain = 1 - diversity[before] / diversity[last] if diversity[last] else 0
    if gain >= 0.01 and last < PAPER_K:
        raise _UntestedError(f"Still growing at k = {last}. Needs k of at least {PAPER_K}.")
    measured = f"{gain:.1%} of its diversity comes after path {before} of {last}."
    if gain < 0.01 and diversity[last]:
        measured += f" It has 99% from k = {(diversity >= 0.99 * diversity[last]).idxmax()}."
    return bool(gain < 0.01), measured


def _entropy_falls(evidence: Evidence) -> tuple[bool, str]:
    entropy = _disjoint_curve(evidence, "entropy")
    last = len(entropy)
    if entropy[last] < entropy.max():
        return True, (
            f"It peaks at {number_text(entropy.max())} for k = {entropy.idxmax()}, "
            f"and is {number_text(entropy[last])} for k = {last}."
        )
    if last < PAPER_K:
        raise _UntestedError(f"No fall up to k = {last}. Needs k of at least {PAPER_K}.")
    return False, f"No fall up to k = {last}."


def _disjoint_curve(evidence: Evidence, measure: str) -> "pd.Series[float]":
    index = evidence.methods("pp-inf", measure=measure)["method_index"].iloc[0]
    growth = evidence.growth
    return growth[growth["method_index"] == index].set_index("k")[measure].astype(float)


def _beaters(rivals: pd.DataFrame, row: Any, measure: str) -> pd.DataFrame:
    """The rivals that are no worse in mean cost and the measure, and better in one."""
    gain = (rivals[measure] - getattr(row, measure)) * (-1 if measure == "redundancy" else 1)
    saving = row.mean_cost - rivals["mean_cost"]
    return rivals[(gain >= 0) & (saving >= 0) & ((gain > 0) | (saving > 0))]


def _listed(rows: pd.DataFrame, measure: str) -> str:
    text = detour_text if measure == "stretch" else number_text
    return ", ".join(
        f"{text(value)} ({label})".replace(" ", "\N{NO-BREAK SPACE}")
        for label, value in zip(rows["label"], rows[measure], strict=True)
    )


_BELOW_PP = {"ksp": -2.0, "gr": -1.0, "pr": -1.0}
_AROUND_PP = {**_BELOW_PP, "pp-inf": math.inf}
_CLAIMS: list[tuple[str, str, Callable[[Evidence], tuple[bool, str]]]] = [
    (
        "Penalization gives more diverse paths than ksp and randomization.",
        "The mean diversity of every penalty is above theirs.",
        _penalties_spread,
    ),
    (
        "Diversity rises from ksp through randomization to pp, grows with p, and is highest "
        "for pp-inf.",
        "The means are strictly in that order; gr and pr may swap.",
        partial(_order, measure="diversity", places=_AROUND_PP),
    ),
    (
        "Entropy rises in the same order, apart from pp-inf.",
        "The means are strictly in that order.",
        partial(_order, measure="entropy", places=_BELOW_PP),
    ),
    (
        "Redundancy falls in the same order, and is lowest for pp-inf.",
        "The means are strictly in that order.",
        partial(_order, measure="redundancy", places=_AROUND_PP, falling=True),
    ),
    (
        "Paths get longer as p grows, from +5.7% at p = 0.01.",
        "Mean stretch rises strictly with p.",
        partial(_order, measure="stretch", places={}),
    ),
    (
        "Randomization stays within 2% of the shortest path.",
        "The mean stretch of gr and pr is at most 1.02.",
        _noise_is_cheap,
    ),
    (
        "gr beats pr in both diversity and cost.",
        "gr is no worse in either mean, and better in one.",
        _gr_beats_pr,
    ),
    *(
        (
            f"pp is on the skyline of cost and {measure}.",
            "No method beats any finite p in both.",
            partial(_on_skyline, measure=measure),
        )
        for measure in ("diversity", "entropy", "redundancy")
    ),
    (
        "pp has a redundancy of 12 or less.",
        f"The mean is at most 12 for every finite p, at k = {PAPER_K}.",
        partial(_low_redundancy, method="pp", most=12),
    ),
    (
        "pp-inf has a redundancy of 1.1 to 1.5.",
        f"The mean is at most 1.5, at k = {PAPER_K}.",
        partial(_low_redundancy, method="pp-inf", most=1.5),
    ),
    (
        "pp-inf saturates: its diversity stops growing, at about k = 90.",
        "The last tenth of the paths brings under 1% of the mean diversity.",
        _saturates,
    ),
    (
        "The entropy of pp-inf then falls, as one path repeats.",
        "Mean entropy ends below its peak.",
        _entropy_falls,
    ),
]
