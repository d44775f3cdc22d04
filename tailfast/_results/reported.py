"""`Reported`, the base class of every result that prints as a report."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from tailfast._base.pickling import versioned
from tailfast._results.document import Document
from tailfast._results.render.text import report_text
from tailfast._results.report import Case, Report

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@versioned
class Reported:
    """Shows, as text and in a notebook, the report that a subclass builds from its fields."""

    def __str__(self) -> str:
        return report_text(self._report())

    def _repr_html_(self) -> str:
        from tailfast._results.render.html import report_html  # Only notebooks pay for `html`.

        return report_html(self._report())

    def _report(self) -> Report:
        raise NotImplementedError

    def _columns(self) -> Mapping[str, Sequence[Any]]:
        """Return what CSV shows: by default, the report's grid or else its rows."""
        report = self._report()
        names, *lines = report.grid or [("label", "text"), *report.rows]
        return dict(zip(names, zip(*lines, strict=True), strict=True))

    def _cases(self) -> Sequence[Case]:
        """Return what JUnit shows. A result that gives no verdict is one test that passes."""
        return [Case(type(self).__name__, "holds", self._report().headline)]


class Plotted(Reported):
    """A verdict or a table, which also has a picture."""

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw it on `ax`, or on a new figure, and return the Axes. It needs the `plot` extra.

        Groups are sorted intervals, windows and changes a course over time, and a comparison its
        two tails. Of many groups, the worst are drawn.

        Examples
        --------
        >>> import tailfast as tf
        >>> from matplotlib.figure import Figure
        >>> gate = tf.check([1, 2, 3, 2] * 1000, {0.99: 100}, by=["a", "b"] * 2000)
        >>> gate.plot(Figure().subplots()).get_xlabel()
        'p99'
        """
        from tailfast.plot.pictures import draw_first

        return draw_first(self, ax)


def report_of(reported: Reported) -> Report:
    """Return the report, for a renderer outside this package."""
    return reported._report()


def document_of(reported: Any) -> Document:
    """Return a `Reported` that has `to_dict`, ready for any format."""
    return Document(
        reported._report, reported.to_dict, reported._columns, reported._cases, reported
    )
