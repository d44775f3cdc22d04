"""A report as data, which text, HTML and the picture each lay out, and its common rows."""

from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from tailfast._base.errors import Message
from tailfast._base.notes import Note
from tailfast._base.orientation import Orientation
from tailfast._base.types import Ints
from tailfast._results.figures import figures, level, level_figures, quantile_name

LONG_TABLE, _WORST = 30, 15

_LAWS = {
    "upper": "P(X > x) falls like x^-{alpha} above {threshold}",
    "negative": "P(X < -x) falls like x^-{alpha} below {threshold}",
    "abs": "P(|X| > x) falls like x^-{alpha} above {threshold}",
    "near-zero": "P(X < x) falls like x^{alpha} below {threshold}",
    "endpoint": "P(X > x) falls like ({endpoint} - x)^{alpha} above {threshold}",
}


class ReportRow(NamedTuple):
    """One labelled statement."""

    label: str
    text: str


class Report(NamedTuple):
    """All that is shown of a result. The grid and the remark come before the rows."""

    headline: str
    rows: Sequence[ReportRow]
    grid: Sequence[Sequence[str]] = ()  # Lines of cells, of which the first names the columns.
    remark: str | None = None
    numeric: Collection[int] = ()  # The columns of the grid that are set to the right.
    whole_grid: Sequence[Sequence[str]] = ()  # All the lines, which plain text shows last.


class Case(NamedTuple):
    """One verdict, as a CI server shows a test."""

    name: str
    outcome: str  # "holds", "fails" or "undecided".
    message: str


def worst_rows(ranking: Ints) -> tuple[Ints, str | None]:
    """Return all the rows of a short table, in order; or the worst of a long one, and a remark."""
    if ranking.size <= LONG_TABLE:
        return np.arange(ranking.size), None
    remark = f"These are the worst {_WORST} of {ranking.size:,} rows. CSV and JSON have them all."
    return ranking[:_WORST], remark


def alpha_phrase(alpha: float, low: float, high: float) -> str:
    """State alpha with its 95% interval."""
    shown, ends = figures(alpha, low, high)
    return f"alpha = {shown}, 95% interval {ends}"


def law_row(orientation: Orientation, shown_alpha: str, threshold: float) -> ReportRow:
    """State the power law in the data's units."""
    law = _LAWS[orientation.tail].format(
        alpha=shown_alpha, threshold=level(threshold), endpoint=orientation.endpoint
    )
    return ReportRow("tail", law)


def basis_row(k: int, n: int, remark: str = "") -> ReportRow:
    """Say how much of the sample an estimate rests on."""
    return ReportRow("rests on", f"the top k = {k:,} of n = {n:,} values{remark}")


def moments_row(premise: str, low: float, high: float) -> ReportRow:
    """Say which moments exist: those of an order under alpha, which lies in this interval."""

    def state(order: int) -> str:
        return "finite" if order < low else "infinite" if order >= high else "possibly infinite"

    if state(1) == state(2):
        return ReportRow("moments", f"{premise}the mean and the variance are {state(1)}")
    return ReportRow("moments", f"{premise}the mean is {state(1)}; the variance is {state(2)}")


def method_row(method: str, interval_method: str) -> ReportRow:
    """Name the estimator and the method behind its interval."""
    return ReportRow("method", f"{method}; interval: {interval_method}")


def quantile_row(
    q: float, value: float, low: float, high: float, is_past: bool = False
) -> ReportRow:
    """State a quantile with its 95% interval."""
    if low == np.inf:
        return ReportRow(quantile_name(q), "beyond every level")
    shown, ends = level_figures(value, low, high)
    remark = ", extrapolated" if is_past else ""
    return ReportRow(quantile_name(q), f"{shown} (95% interval {ends}){remark}")


def note_rows(notes: Iterable[Note], label: str = "note") -> list[ReportRow]:
    """Give each note a row."""
    return [ReportRow(label, Message(note.message, f" [{note.code}]")) for note in notes]
