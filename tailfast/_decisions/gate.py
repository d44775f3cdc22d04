"""`Gate`, the result of `check`, and its report."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from tailfast._base.errors import Message
from tailfast._base.notes import Note
from tailfast._base.types import Floats, Ints
from tailfast._decisions.budgets import Check
from tailfast._decisions.collect import Keys
from tailfast._decisions.outcomes import OUTCOMES, STATUS, Outcome, tally
from tailfast._decisions.row_notes import merged_notes, row_names
from tailfast._fit.run_report import runs_text
from tailfast._results.figures import level, level_figures, levels_in, quantile_name
from tailfast._results.report import Case, Report, ReportRow, note_rows, worst_rows
from tailfast._results.reported import Plotted
from tailfast._results.result import as_json
from tailfast._results.table import json_cell

_HEADLINES = {
    "holds": "Holds: within budget",
    "fails": "Fails: over budget",
    "undecided": "Undecided: the data cannot tell",
}


def gate_headline(outcome: Outcome, confidence_level: float) -> str:
    """State an outcome with its level."""
    return f"{_HEADLINES[outcome]}, at the {100 * confidence_level:.10g}% level"


class Gate(Plotted):
    """Whether quantiles are within their budgets. It is true only if all are shown to hold.

    Printing it gives a short report, and so does a failed ``assert``.

    Attributes
    ----------
    outcome : {"holds", "fails", "undecided"}
        Whether every budget is shown to hold, one is shown to fail, or the data cannot tell.
    confidence_level : float
        At which that is shown.
    unit : str or None
        That of the values and the budgets, if the data name one.

    Examples
    --------
    >>> import tailfast as tf
    >>> gate = tf.check([1, 2, 3, 2] * 1000, {0.99: 100})
    >>> gate.outcome, gate.status, bool(gate)
    ('holds', 0, True)
    """

    outcome: Outcome
    confidence_level: float
    unit: str | None

    def __init__(
        self,
        checks: Sequence[Check],
        outcomes: Ints,
        margins: Floats,
        keys: Keys,
        confidence_level: float,
        unit: str | None,
        notes: tuple[Note, ...],
    ) -> None:
        self.outcome, self.confidence_level, self.unit = (
            OUTCOMES[outcomes.max()],
            confidence_level,
            unit,
        )
        self._checks, self._outcomes, self._margins = checks, outcomes, margins
        self._keys, self._notes = keys, notes

    def __bool__(self) -> bool:
        return self.outcome == "holds"

    def __repr__(self) -> str:
        return str(self)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_checks": list(self._checks)}

    @property
    def status(self) -> int:
        """The exit status of ``tailfast check``: 0 if it holds, 3 if it fails, and else 4."""
        return STATUS[self.outcome]

    def to_dict(self) -> dict[str, Any]:
        """Return what ``tailfast check --json`` prints, with an item in `checks` for each row.

        Examples
        --------
        >>> import tailfast as tf
        >>> tf.check([1, 2, 3, 2] * 1000, {0.99: 100}).to_dict()["checks"][0]["interval"]
        [3.0, 3.0]
        """
        rows = self._rows(np.arange(self._outcomes.size)).tolist()
        checks = [self._json(row, check) for row, check in zip(rows, self._checks, strict=True)]
        whole = {"outcome": self.outcome, "status": self.status}
        return whole | {
            "confidence_level": self.confidence_level,
            "unit": self.unit,
            "checks": checks,
        }

    def _rows(self, numbers: Ints) -> Ints:
        """Return the group or window of each check."""
        size = len(next(iter(self._keys.values()), [0]))
        return numbers // (self._outcomes.size // size)

    def _json(self, row: int, check: Check) -> dict[str, Any]:
        reason, more_values, more_runs = check.advice or (None, None, None)
        fields = {
            "group": {name: json_cell(column[row]) for name, column in self._keys.items()} or None,
            "n": check.n,
            **check.budget._asdict(),
            "outcome": check.outcome,
            "value": check.value,
            "interval": check.interval[:],
            "extrapolated": check.is_extrapolated,
            "more_values": more_values,
            "reason": reason,
            "notes": (*check.notes, *self._notes),
            "more_runs": more_runs,
            "failed": check.failed,
            "runs": [run.to_dict() for run in check.runs],
        }
        return dict(as_json(fields))

    def _columns(self) -> dict[str, list[Any]]:
        lines = []
        for check in self.to_dict()["checks"]:
            low, high = check.pop("interval")
            check |= {"notes": " ".join(note["code"] for note in check["notes"])}
            check |= {"low": low, "high": high, "runs": max(len(check["runs"]), 1)}
            keys = {f"{k}_" if k in check else k: v for k, v in (check["group"] or {}).items()}
            lines.append(keys | {name: check[name] for name in _COLUMNS})
        return {name: [line[name] for line in lines] for name in lines[0]}

    def _cases(self) -> list[Case]:
        numbers = np.arange(self._outcomes.size)
        cases = []
        with levels_in(self.unit):
            for names, check in zip(
                row_names(self._keys, self._rows(numbers)), self._checks, strict=True
            ):
                _, quantile, budget, value, ends, outcome = _cells(check)
                name = " ".join([*names, quantile, "below", budget])
                cases.append(
                    Case(name, check.outcome, f"{quantile} is {value} ({ends}); {outcome}")
                )
        return cases

    def _report(self) -> Report:
        headline = gate_headline(self.outcome, self.confidence_level)
        shown, remark = worst_rows(np.lexsort([self._margins, self._outcomes])[::-1])
        if remark:
            headline += f". {tally(self._outcomes, 'checks')}"
        names = row_names(self._keys, self._rows(shown))
        with levels_in(self.unit):
            checks = [self._checks[number] for number in shown.tolist()]
            grid = [[*self._keys, "n", "quantile", "budget", "estimate", "interval", "outcome"]]
            grid += [[*own, *_cells(check)] for own, check in zip(names, checks, strict=True)]
            named = list(zip(map(" ".join, names), checks, strict=True))
            rows = [
                ReportRow("runs", f"{name}: " * bool(name) + runs_text(check.runs, check.budget.q))
                for name, check in named
                if check.runs and (not name or any(run.stands_out for run in check.runs))
            ]
        notes = merged_notes((name, check.notes) for name, check in named)
        return Report(headline, [*rows, *note_rows([*notes, *self._notes])], grid, remark)


def checks_of(gate: Gate) -> Sequence[Check]:
    """Return each budget as it was held against each row."""
    return gate._checks


def ranked_rows_of(gate: Gate) -> tuple[Keys, Floats]:
    """Return the keys of the rows, and by row and budget a number that is higher for the worse."""
    ranks = np.lexsort([gate._margins, gate._outcomes]).argsort().astype(float)
    return gate._keys, ranks.reshape(len(next(iter(gate._keys.values()), [0])), -1)


_COLUMNS = (
    *("n", "q", "below", "outcome", "value", "low", "high", "extrapolated", "failed", "runs"),
    *("more_values", "more_runs", "reason", "notes"),
)


def _cells(check: Check) -> list[str]:
    value, ends, (low, high) = "-", "-", check.interval
    if check.value == math.inf:
        value = "failed"
    elif not math.isnan(check.value):
        value, ends = level_figures(check.value, low, high)
        value += " or less" * (check.value == 0 and low < 0)
        ends += ", extrapolated" * check.is_extrapolated
    outcome = Message(check.outcome, *((": ", check.advice.reason) if check.advice else ()))
    return [
        f"{check.n:,}",
        quantile_name(check.budget.q),
        level(check.budget.below),
        value,
        ends,
        outcome,
    ]
