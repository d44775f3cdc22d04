"""Which pictures each kind of result has. The first is the one that its `plot` draws."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial, singledispatch
from typing import TYPE_CHECKING, Any

import numpy as np

from tailfast._analysis.survey import Survey
from tailfast._base.types import Floats, Ints
from tailfast._data.columns import Array
from tailfast._data.numbering import KeyIndex
from tailfast._decisions import slice_table
from tailfast._decisions.budgets import Check
from tailfast._decisions.change_table import ChangeTable, account_of
from tailfast._decisions.comparison import Comparison, sides_of, unit_of
from tailfast._decisions.comparison_table import ComparisonTable, terms_of
from tailfast._decisions.gate import Gate, checks_of, ranked_rows_of
from tailfast._decisions.row_notes import row_names
from tailfast._decisions.slice_table import SliceTable, where_text
from tailfast._fit.run_report import RunQuantile
from tailfast._results.figures import (
    figures,
    level,
    level_figures,
    levels_in,
    quantile_name,
    with_unit,
)
from tailfast._results.reported import report_of
from tailfast._results.result import Result
from tailfast._results.table import ResultTable, keys_of
from tailfast.plot.drawing import axes
from tailfast.plot.lasting_changes import changes_pictures
from tailfast.plot.over_time import MOST_POINTS, MOST_SERIES, Series, draw_over_time, shown_rows
from tailfast.plot.page import panels
from tailfast.plot.picture import MARKS, Picture, shortened
from tailfast.plot.rows import Estimate, draw_rows
from tailfast.plot.two_tails import SIDE_MARKS, draw_two_tails

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Writer = Callable[[float, float, float], tuple[str, str]]  # Of an estimate and its interval.

_MOST_ROWS = 20
_MOST_BUDGETS = 4
_INTERVALS = "Each mark is an estimate, and its line the interval."


def draw_first(result: Any, ax: "Axes | None") -> "Axes":
    """Draw what the `plot` of a verdict or a table describes."""
    if (first := next(iter(pictures_of(result)), None)) is None:
        raise ValueError(f"there is nothing to draw. {report_of(result).headline}")
    is_new, ax = ax is None, axes(ax)
    if is_new and first.rows:
        ax.figure.set_figheight(first.height(ax.figure.get_figwidth()))  # type: ignore[union-attr]
    first.draw(ax)
    return ax


@singledispatch
def pictures_of(result: Any, **beside: Any) -> Sequence[Picture]:
    """Return the pictures of a result. Some kinds take keywords for what else to show."""
    return ()


@pictures_of.register
def _of_result(result: Result, sample: Any = None) -> Sequence[Picture]:
    return panels(result, sample)


@pictures_of.register
def _of_survey(survey: Survey) -> Sequence[Picture]:
    key = (
        "Each line is a 95% interval. Further right is heavier; left of zero, the tail has an end."
    )
    summary = report_of(survey).headline
    return [Picture("Each method's interval", summary, key, survey.plot, len(survey.results))]


@pictures_of.register
def _of_table(table: ResultTable) -> Sequence[Picture]:
    """Show the rarest quantile that the table has, or else alpha, of which less is heavier."""
    keys = keys_of(table)
    names = [own for own in table if re.fullmatch(r"p\d.*", own) and f"{own}_low" in table]
    name = max(names, key=lambda own: float(own[1:]), default="alpha")
    ends = ("low", "high") if name == "alpha" else (f"{name}_low", f"{name}_high")
    levels = np.array([table[own] for own in (name, *ends)], float)
    badness = -levels[0] if name == "alpha" else np.abs(levels[0])

    def estimates(rows: Ints) -> list[Estimate]:
        return [Estimate("", *own) for own in levels[:, rows].T.tolist()]

    return [_of_rows(keys, badness, estimates, name)]


@pictures_of.register
def _of_gate(gate: Gate) -> Sequence[Picture]:
    checks, (keys, badness) = checks_of(gate), ranked_rows_of(gate)
    with levels_in(gate.unit):
        if not keys:
            return [in_unit(own, gate.unit) for own in _of_budgets(list(checks))]
        found = []
        for place in np.argsort(-badness.max(axis=0))[:_MOST_BUDGETS].tolist():

            def estimates(rows: Ints, place: int = place) -> list[Estimate]:
                return [_estimate(checks[row * badness.shape[1] + place]) for row in rows.tolist()]

            q, below = checks[place].budget
            found.append(_of_rows(keys, badness[:, place], estimates, quantile_name(q), below))
    return [in_unit(own, gate.unit) for own in found]


@pictures_of.register
def _of_comparison(change: Comparison) -> Sequence[Picture]:
    key = (
        "Further right is heavier. Dots are the rarest values, lines the fitted curves, and bands "
        "their 95% intervals."
    )
    draw = partial(draw_two_tails, change=change)
    found = [Picture("Both tails", report_of(change).headline, key, draw)]
    runs = dict(zip(SIDE_MARKS, (side.runs for side in sides_of(change)), strict=True))
    with levels_in(unit_of(change)):
        if any(runs.values()):
            for name, side in zip(SIDE_MARKS, sides_of(change), strict=True):
                runs[name] = side.runs or [RunQuantile(name, 0, *side.quantile, False)]
            found.append(_of_runs(runs, change.q, SIDE_MARKS))
    return [in_unit(own, unit_of(change)) for own in found]


@pictures_of.register
def _of_comparisons(table: ComparisonTable) -> Sequence[Picture]:
    tolerance, ranking = terms_of(table)
    shown = ranking[:_MOST_ROWS]
    kinds = table["outcome"] if tolerance is not None else np.where(table["heavier"], "heavier", "")
    columns = (table[name][shown] for name in ("quantile_ratio", "low", "high"))
    names = map(" ".join, row_names(keys_of(table), shown))
    rows = list(map(Estimate, names, *columns, kinds[shown]))
    lines = [("no change", 1.0)]
    lines += [] if tolerance is None else [(f"tolerance {100 * tolerance:.6g}%", 1 + tolerance)]
    label = f"{quantile_name(table['q'].max())} after / before"
    marks = MARKS | {"heavier": MARKS["fails"]}
    draw = partial(draw_rows, rows=rows, label=label, lines=lines, marks=marks, is_log=True)
    key = _INTERVALS + _part_shown(shown.size, ranking.size)
    summary = _worst(label, rows, keys_of(table), shown, figures)
    return [
        Picture(
            "The change in each group",
            summary,
            key,
            draw,
            len(rows),
        )
    ]


@pictures_of.register
def _of_changes(table: ChangeTable, budget: float | None = None) -> Sequence[Picture]:
    return [in_unit(own, account_of(table).unit) for own in changes_pictures(table, budget)]


@pictures_of.register
def _of_slices(table: SliceTable) -> Sequence[Picture]:
    account = slice_table.account_of(table)
    name = quantile_name(account.q)
    columns = (table[own][:_MOST_ROWS] for own in ("where", "quantile", "low", "high", "before"))
    rows = [
        Estimate(where_text(where), value, min(low, high), max(low, high), tick=before)
        for where, value, low, high, before in zip(*columns, strict=True)
    ]
    if not rows:
        return []
    value, *limits = account.quantile
    before = np.nan if account.before is None else account.before
    rows.append(Estimate("all rows", value, min(limits), max(limits), tick=before))
    with levels_in(account.unit):
        draw = partial(draw_rows, rows=rows, label=with_unit(name, "{} ({})"), tick_name="before")
    summary = report_of(table).headline
    return [Picture(f"{name} of each slice", summary, _INTERVALS, draw, len(rows))]


def in_unit(picture: Picture, unit: str | None) -> Picture:
    """Name `unit` in the picture, whenever it is drawn."""

    def draw(ax: "Axes") -> None:
        with levels_in(unit):
            picture.draw(ax)

    return picture._replace(draw=draw)


def _of_budgets(checks: list[Check]) -> Iterator[Picture]:
    rows = [
        _estimate(check)._replace(name=quantile_name(check.budget.q), tick=check.budget.below)
        for check in checks
    ]
    summary = "; ".join(f"{row.name} is {_stated(row)}, against {level(row.tick)}" for row in rows)
    draw = partial(draw_rows, rows=rows, label=with_unit("level", "{} ({})"))
    key = (
        "A budget holds if the whole interval lies to its left, and fails if it lies to its right."
    )
    yield Picture("Against the budget", summary, key, draw, len(rows))
    for check in checks[:_MOST_BUDGETS]:
        if check.runs:
            yield _of_runs({"": check.runs}, check.budget.q, MARKS, check.budget.below)


def _of_runs(
    sides: Mapping[str, list[RunQuantile]],
    q: float,
    marks: dict[str, tuple[str, str]],
    budget: float | None = None,
) -> Picture:
    """Show runs in their order. Of too many, those that are shown span their range."""
    rows, most = [], _MOST_ROWS // len(sides)
    for side, runs in sides.items():
        order = np.argsort([run.value for run in runs])
        shown = np.unique(order[np.linspace(0, len(runs) - 1, most).round().astype(int)])
        rows += [_of_run(runs[at], side) for at in shown]
    name, count = quantile_name(q), sum(map(len, sides.values()))
    label, lines = with_unit(name, "{} ({})"), _budget_lines(budget)
    draw = partial(draw_rows, rows=rows, label=label, lines=lines, marks=marks)
    summary = "; ".join(f"{shortened(row.name)}: {_stated(row)}" for row in rows)
    key = "Each line is the 95% interval of one run, as if its values were independent."
    key += f" These {len(rows)} span the range of all {count:,}." * (len(rows) < count)
    return Picture(f"{name} of each run", summary, key, draw, len(rows))


def _of_rows(
    keys: Mapping[str, Array],
    badness: Floats,
    estimates: Callable[[Ints], list[Estimate]],
    name: str,
    budget: float | None = None,
) -> Picture:
    """Show groups as sorted intervals, and windows over time. Only the rows shown are worded."""
    label, write = (
        (name, figures) if name == "alpha" else (with_unit(name, "{} ({})"), level_figures)
    )
    ranking = np.argsort(-np.nan_to_num(badness, nan=-np.inf), kind="stable")
    shown = ranking[:_MOST_ROWS]
    names = map(" ".join, row_names(keys, shown))
    rows = [row._replace(name=own) for row, own in zip(estimates(shown), names, strict=True)]
    summary = _worst(name, rows, keys, shown, write)
    if not _are_windows(keys):
        draw = partial(draw_rows, rows=rows, label=label, lines=_budget_lines(budget))
        key = _INTERVALS + _part_shown(shown.size, ranking.size)
        return Picture(f"{name} of each group", summary, key, draw, len(rows))
    series, group_count = _series(keys, ranking, badness, estimates)
    key = "The band is each window's interval" + ", for the first group" * (len(series) > 1) + "."
    key += " Of neighbouring windows, only the worst is drawn." * any(
        own.is_thinned for own in series
    )
    key += _part_shown(len(series), group_count)
    over_time = partial(draw_over_time, series=series, label=label, budget=budget)
    return Picture(f"{name} over time", summary, key, over_time)


def _series(
    keys: Mapping[str, Array],
    ranking: Ints,
    badness: Floats,
    estimates: Callable[[Ints], list[Estimate]],
) -> tuple[list[Series], int]:
    """Return the windows of the groups that have the worst, and the number of all groups."""
    groups = {name: column for name, column in keys.items() if name not in ("start", "end")}
    owners = KeyIndex().number(list(groups.values())) if groups else np.zeros(ranking.size, int)
    firsts = np.sort(np.unique(owners[ranking], return_index=True)[1])
    worst, found = ranking[firsts[:MOST_SERIES]], []
    for row, names in zip(worst, row_names(groups, worst), strict=True):
        rows = np.flatnonzero(owners == owners[row])
        most = max(MOST_POINTS // worst.size, MOST_POINTS // 3)
        shown = rows[shown_rows(keys["start"][rows], badness[rows], most)]
        own = estimates(shown)
        levels = np.array([one[1:4] for one in own], float).T
        fails = np.array([one.kind == "fails" for one in own])
        name = (" ".join(names) or "(empty)") * bool(groups)
        ends = keys["start"][shown], keys["end"][shown]
        found.append(Series(name, *ends, levels[0], levels[1], levels[2], fails, rows.size > most))
    return found, firsts.size


def _of_run(run: RunQuantile, side: str) -> Estimate:
    return Estimate(run.name, run.value, min(run.low, run.high), max(run.low, run.high), side)


def _estimate(check: Check) -> Estimate:
    return Estimate("", check.value, *check.interval, check.outcome)


def _budget_lines(budget: float | None) -> list[tuple[str, float]]:
    return [] if budget is None else [(f"budget {level(budget)}", budget)]


def _part_shown(shown: int, count: int) -> str:
    return f" These are the worst {shown} of {count:,} groups." * (shown < count)


def _worst(
    name: str, rows: Sequence[Estimate], keys: Mapping[str, Array], places: Ints, write: _Writer
) -> str:
    """State the first of the `rows` that has an estimate. They lie at these `places`."""
    at = int(np.argmin([np.isnan(row.value) for row in rows]))
    row, (cells,) = rows[at], row_names(keys, places[at : at + 1])
    named = dict(zip(keys, map(shortened, cells), strict=True))
    time = f" from {named.pop('start')} to {named.pop('end')}" if _are_windows(keys) else ""
    group = ", ".join(f"{key} {cell}" for key, cell in named.items())
    return f"At its worst, {name} is {_stated(row, write)}{f' in {group}' * bool(group)}{time}"


def _are_windows(keys: Mapping[str, Array]) -> bool:
    return list(keys)[-2:] == ["start", "end"] and keys["start"].dtype.kind in "iufmM"


def _stated(row: Estimate, write: _Writer = level_figures) -> str:
    if not np.isfinite(row.value):
        return "unknown" if np.isnan(row.value) else "beyond any level"
    return "{} ({})".format(*write(row.value, row.low, row.high))
