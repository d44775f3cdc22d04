"""Many estimators on one sample, side by side."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from tailfast._analysis.registry import ESTIMATORS
from tailfast._base.arguments import check_choice, lists_keywords
from tailfast._base.errors import FIT, DataError
from tailfast._base.notes import Note
from tailfast._base.types import Data, NanPolicy, TailName
from tailfast._data.chunks import is_chunked
from tailfast._fit.fit import fit
from tailfast._methods.ks.estimate import ks_fit
from tailfast._results.figures import figures, level
from tailfast._results.intervals import Interval
from tailfast._results.report import Report, ReportRow, note_rows
from tailfast._results.reported import Reported
from tailfast._results.result import Result, as_json, objection_to
from tailfast._results.xi_result import XiResult
from tailfast._rules.registry import RULES
from tailfast._rules.selection import K, choose_k, select_k
from tailfast._summaries.histogram import Histogram
from tailfast._summaries.source import Source

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_AT_K = (
    "hill",
    "hill-corrected",
    "hill-trimmed",
    "feuerverger-hall",
    "rank-size",
    "truncated-pareto",
    "moment",
    "hill-generalized",
    "kernel-type",
    "pickands",
    "gpd",
)
_COLUMNS = ("method", "alpha", "95% interval", "xi", "k", "notes")


@dataclass(frozen=True, kw_only=True)
class Survey(Reported):
    """The estimates of many methods. Printing it gives a table.

    Attributes
    ----------
    n, k : int
        How many values were used, and how many by the methods that do not choose their own k.
    threshold : float
        X(k+1), in the data's units.
    results : dict of Result
        By method.
    errors : dict of str
        Why each other method had no answer.
    notes : tuple of Note
        Warnings about `k` and the data.

    Examples
    --------
    >>> import tailfast as tf
    >>> found = tf.survey([1000 / (rank - 0.5) for rank in range(1, 1001)], k=200)
    >>> round(found.results["hill"].alpha, 1)
    1.0
    """

    n: int
    k: int
    threshold: float
    results: dict[str, Result]
    errors: dict[str, str]
    notes: tuple[Note, ...]

    def _report(self) -> Report:
        basis = f"k = {self.k:,} of n = {self.n:,} values lie beyond {level(self.threshold)}"
        errors = [ReportRow("no answer", f"{name}: {why}") for name, why in self.errors.items()]
        return Report(
            f"Tail index by {len(self.results)} methods; {basis}",
            [*errors, *note_rows(self.notes)],
            grid=[_COLUMNS, *map(self._cells, self.results.values())],
            remark=objection_to(self.results["fit"]) if "fit" in self.results else None,
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the survey as strict JSON types.

        Examples
        --------
        >>> import tailfast as tf
        >>> tf.survey(range(1, 1001), k=200).to_dict()["results"]["pickands"]["xi"]
        -1.0
        """
        results = {name: result.to_dict() for name, result in self.results.items()}
        return {name: as_json(value) for name, value in (vars(self) | {"results": results}).items()}

    @lists_keywords
    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each 95% interval for xi = 1 / alpha, which has room for light tails too.

        Examples
        --------
        >>> import tailfast as tf
        >>> from matplotlib.figure import Figure
        >>> ax = tf.survey(range(1, 1001), k=200).plot(Figure().subplots())
        """
        from tailfast.plot.intervals import draw_intervals

        return draw_intervals({name: (r.xi, *_of_xi(r)) for name, r in self.results.items()}, ax)

    def _cells(self, result: Result) -> tuple[str, ...]:
        return (
            result.method,
            *figures(result.alpha, *result.confidence_interval()),
            f"{result.xi:.3g}",
            f"{result.k:,}",
            ", ".join(note.code for note in result.notes if note not in self.notes),
        )


def _of_xi(result: Result) -> Interval:
    if isinstance(result, XiResult):
        return result.xi_interval()
    low, high = result.confidence_interval()
    return Interval(1 / high, 1 / low if low else float("inf"))


@lists_keywords
def survey(
    x: Data,
    k: K = "ks",
    *,
    tail: TailName | None = None,
    endpoint: float | None = None,
    counts: Data | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
) -> Survey:
    """Estimate the tail index by many methods, from one reduction of the data.

    Methods that disagree by more than their intervals show a tail that is not a clean power law.
    They share their data, so agreement is weaker evidence than it looks.

    Parameters
    ----------
    x, tail, endpoint, counts, nan_policy, workers
        As for `hill` and `fit`.
    k : int, str or Selection, optional
        How many values to use, or the rule that chooses it. `fit` and `ks_fit` choose their own.

    Returns
    -------
    Survey

    Examples
    --------
    >>> import tailfast as tf
    >>> found = tf.survey([1000 / (rank - 0.5) for rank in range(1, 1001)], k=200)
    >>> list(found.results)[:3]
    ['fit', 'ks', 'hill']
    """
    if isinstance(x, Histogram):
        raise DataError("a survey needs exact values, which a histogram lacks; use ", FIT)
    if isinstance(k, str):
        check_choice("k", k, RULES)
    shared: dict[str, Any] = {
        "tail": tail,
        "endpoint": endpoint,
        "nan_policy": nan_policy,
        "workers": workers,
    }
    whole = Source(x, counts=counts, **shared).first()
    k = select_k(whole, k) if isinstance(k, str) else k
    chosen = choose_k(whole, k)
    values = whole.top.values
    discrete = not whole.orientation.is_bounded and bool((values == values.round()).all())
    # A Tail has lost the order that shows bursts, and a sketch's bins, so fit reads x if it can.
    can_reread = not is_chunked(x) and not is_chunked(counts)
    calls: dict[str, Callable[[], Result]] = {
        "fit": partial(fit, x, counts=counts, **shared) if can_reread else partial(fit, whole),
        "ks-discrete" if discrete else "ks": partial(ks_fit, whole, discrete=discrete),
    }
    calls |= {name: partial(ESTIMATORS[name], whole, k) for name in _AT_K}
    results, errors = {}, {}
    for name, call in calls.items():
        try:
            results[name] = call()
        except ValueError as error:
            errors[name] = str(error)
    if not results:
        raise ValueError(errors["fit"])
    ranked = chosen.ranked
    return Survey(
        n=ranked.n,
        k=ranked.k,
        threshold=ranked.threshold,
        results=results,
        errors=errors,
        notes=chosen.notes,
    )
