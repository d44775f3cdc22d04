"""The verdict on a stream whose windows are checked one by one, in memory that does not grow."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tailfast._base.types import Floats
from tailfast._decisions.budgets import Budget
from tailfast._decisions.gate import Gate, checks_of, gate_headline
from tailfast._decisions.outcomes import OUTCOMES, STATUS, Outcome, counts_text
from tailfast._results.report import Report, ReportRow
from tailfast._summaries.outcomes import FailurePolicy

_LATE_SHARE = 0.5  # Of the values that a budget lets exceed it. So many late ones leave it open.


class RunningGate:
    """Counts the outcomes of the windows. The worst is that of the stream."""

    def __init__(self, confidence_level: float, policy: FailurePolicy) -> None:
        self._level, self._policy = confidence_level, policy
        self._counts = np.zeros(len(OUTCOMES), np.int64)
        self._sizes, self._late_over = Counter[Budget](), Counter[Budget]()

    def add(self, gate: Gate) -> None:
        """Take in the verdict on a window."""
        for check in checks_of(gate):
            self._counts[OUTCOMES.index(check.outcome)] += 1
            self._sizes[check.budget] += check.n

    def add_late(
        self, values: Floats, failed: NDArray[np.bool_] | None, budgets: Sequence[Budget]
    ) -> None:
        """Take in rows that missed their window. Slow requests are the likeliest to."""
        if failed is not None and self._policy != "keep":
            values = np.where(failed, np.inf if self._policy == "slow" else np.nan, values)
        for budget in budgets:
            self._late_over[budget] += int(np.count_nonzero(values >= budget.below))

    @property
    def status(self) -> int:
        """The exit status, as for a `Gate`."""
        return STATUS[self._outcome()]

    def report(self) -> Report:
        """Return the verdict, and what it rests on."""
        headline = gate_headline(self._outcome(), self._level)
        rows = [ReportRow("level", "that of each window alone, with no allowance for their number")]
        if over := self._too_many_late():
            text = f"{over:,} late rows are over budget, which could change the outcome"
            rows.append(ReportRow("doubt", text))
        return Report(f"{headline}. {counts_text(self._counts, 'checks')}", rows)

    def _outcome(self) -> Outcome:
        holds, undecided, fails = self._counts.tolist()
        if fails:
            return "fails"
        return "undecided" if undecided or not holds or self._too_many_late() else "holds"

    def _too_many_late(self) -> int:
        over, sizes = self._late_over, self._sizes
        return max(
            (over[b] for b in over if over[b] > _LATE_SHARE * (1 - b.q) * sizes[b]), default=0
        )
