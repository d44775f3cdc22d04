"""Read files as one sample or as its runs, without groups, and fit it as the flags ask."""

import argparse
import dataclasses
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tailfast._analysis.fitting import Plan
from tailfast._analysis.registry import ESTIMATORS, METHODS
from tailfast._base.types import Data
from tailfast._cli.account import in_unit
from tailfast._cli.clock import Clock
from tailfast._cli.failures import UsageError, keywords_are_flags
from tailfast._cli.feeding import Feed
from tailfast._cli.method import plan_of
from tailfast._cli.totals import read_totals
from tailfast._data.chunks import Columns
from tailfast._data.sample import WEIGHTS, ChunkSettings
from tailfast._fit.fit import fit
from tailfast._fit.series import fit_runs
from tailfast._results.result import Result
from tailfast._summaries.contents import DEFAULT_K
from tailfast._summaries.run import Reading, Run, RunsReducer, pooled_run
from tailfast._summaries.summary import Summary
from tailfast._summaries.tail import Tail

if TYPE_CHECKING:
    from tailfast._io.findings import Findings

MOST_HELD = 3_000_000  # Rows.
_SPARE = 1 << 14  # Values kept beyond a fixed k, for methods that take in the threshold's ties.
_ROLES = ("x", "counts", "times", "failed")


class WholeFit(NamedTuple):
    """A result, with as much of its sample as was kept, and what reading found."""

    result: Result
    sample: Data
    findings: "Findings"


class Whole:
    """A `Sink` that holds the rows of one run while they are few, or a method needs them all."""

    def __init__(self, plan: Plan, flags: argparse.Namespace) -> None:
        self._plan, self._flags = plan, flags
        k = plan.k + _SPARE if isinstance(plan.k, int) else 0
        settings = ChunkSettings(plan.orientation, "omit", 1)
        self._reducer = RunsReducer(
            Reading(settings, max(k, DEFAULT_K), plan.is_ordered, plan.failures)
        )
        needs_all = plan.method != "fit" and (
            not k or bool(flags.dependent) or METHODS[plan.method].needs_every_value
        )
        self._room = math.inf if needs_all else MOST_HELD
        self._held: list[Columns] | None = []
        self._lost = 0

    def add(self, chunk: Columns, run: str) -> None:
        """Take in rows."""
        self._room -= chunk["x"].size
        is_simple = not run and chunk[WEIGHTS] is None and self._room >= 0
        if (
            self._held is not None
            and is_simple
            and (chunk["run"] is None or self._plan.method != "fit")
        ):
            self._held.append(chunk | {"run": None})
        else:
            self._release()
            self._reducer.add(chunk, run)

    def add_summary(self, summary: Summary, run: str, key: tuple[str, ...]) -> None:
        """Take in a stored sketch or a histogram."""
        self._release()
        self._reducer.of(run).add_summary(summary)

    def lose(self, lost: int, within: int, run: str) -> None:
        """Count failures that a file only states."""
        self._lost += lost
        if self._held is None or not self._held or within:
            self._release()
            self._reducer.of(run).lose(within, are_counted=True)
            self._reducer.of(run).lose(self._lost)
            self._lost = 0

    def runs(self) -> list[Run]:
        """Return each run. With another method than fit, the one run holds its result."""
        if self._plan.method == "fit":
            self._release()
            return self._reducer.runs()
        result, _ = self.estimate()
        self._release()
        (run,) = self._reducer.runs()
        return [
            run._replace(summary=result, timeline=None if self._flags.dependent else run.timeline)
        ]

    def estimate(self) -> tuple[Result, Data]:
        """Return the estimate, and the values or the summary that it is of."""
        plan, flags, rows = self._plan, self._flags, self._rows()
        # A stored sketch has its own tail, so the plan's default must not stand in for None.
        keywords = {"tail": flags.tail, "endpoint": flags.endpoint}
        if rows is None:
            runs = self._reducer.runs()
            sample = pooled_run(runs).summary
            if plan.method == "fit":
                return fit_runs(runs, plan.is_ordered, plan.failures), sample
            if len(runs) > 1:
                raise UsageError("runs need --method fit")
        else:
            sample = self._values(rows)
        if rows is not None and plan.method == "fit":
            result = fit(
                rows.pop("x"),
                **rows,
                **keywords,
                dependent=plan.is_ordered,
                n_failed=self._lost or None,
                failures=plan.failures,
                nan_policy="omit",
            )
            return result, sample
        keywords |= {} if plan.k is None else {"k": plan.k}
        keywords |= {"dependent": True} if flags.dependent else {}
        return ESTIMATORS[plan.method](sample, **keywords), sample

    def _rows(self) -> Columns | None:
        """Return all the rows as one chunk, if they are held."""
        if not self._held:
            self._release()
            return None
        defaults = {"counts": 1, "failed": False}
        return {
            role: np.concatenate(
                [
                    np.full(c["x"].size, defaults[role]) if c[role] is None else c[role]
                    for c in self._held
                ]
            )
            for role in _ROLES
            if any(chunk[role] is not None for chunk in self._held)
        }

    def _values(self, rows: Columns) -> Data:
        """Return the values that count, in their order, or a `Tail` of their frequency table."""
        is_used = ~np.isnan(rows["x"])
        if self._plan.failures != "keep" and "failed" in rows:
            is_used &= ~rows["failed"]
        used = slice(None) if is_used.all() else is_used
        values, flags = rows["x"][used], self._flags
        if ("counts" in rows and self._plan.method != "fit") or (
            "counts" in rows and values.size > 1
        ):
            return Tail(
                values, counts=rows["counts"][used], tail=flags.tail, endpoint=flags.endpoint
            )
        if "times" in rows and self._plan.method != "fit":
            return values[rows["times"][used].argsort(kind="stable")]
        return values

    def _release(self) -> None:
        held, self._held = self._held or [], None
        if held:
            while held:
                self._reducer.add(held.pop(0))
            self._reducer.lose(self._lost)
            self._lost = 0


def read_into(sinks: Sequence[Whole], files: Sequence[str], feed: Feed) -> "Findings":
    """Read `files` as they are or, with `--degrees` or `--per`, as one value for each key."""
    if (found := read_totals(files, feed.flags)) is None:
        return feed.read(files, *sinks)
    if (
        len(sinks) > 1
        or (feed.are_runs and len(files) > 1)
        or getattr(feed.flags, "run_column", None)
    ):
        raise UsageError("--degrees and --per take one sample, and no runs")
    sinks[0].add(dict.fromkeys([*_ROLES, WEIGHTS, "run"]) | {"x": found[0]}, "")
    return found[1]


def estimate(
    files: Sequence[str], flags: argparse.Namespace, clock: Clock | None = None
) -> WholeFit:
    """Fit `files` as one sample, in bounded memory unless the method needs every value."""
    plan = plan_of(flags)
    sample = Whole(plan, flags)
    feed = Feed(flags, plan.is_ordered, flags.runs, clock=clock)
    findings = read_into([sample], files, feed)
    with keywords_are_flags(), in_unit(findings, flags):
        result, values = sample.estimate()
    notes = (*result.notes, *findings.notes, *(clock.notes() if clock else ()))
    return WholeFit(dataclasses.replace(result, notes=notes), values, findings)
