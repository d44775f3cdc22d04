"""The base of all that prints as a report."""

from tailfast._base.pickling import versioned
from tailfast._results.render.text import report_text
from tailfast._results.report import Report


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


def report_of(reported: Reported) -> Report:
    """Return the report, for a renderer outside this package."""
    return reported._report()
