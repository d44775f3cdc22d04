"""The one path from any result to each format of output."""

import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from tailfast._results.render.text import report_text
from tailfast._results.report import Case, Report

FORMATS = ("text", "json", "csv", "markdown", "junit", "html")


class Document(NamedTuple):
    """A result in the four shapes that formats need. Each is made only when it is asked for."""

    report: Callable[[], Report]
    data: Callable[[], dict[str, Any]]
    columns: Callable[[], Mapping[str, Sequence[Any]]]
    cases: Callable[[], Sequence[Case]]
    subject: Any = None  # The result that a page draws.
    unit: str | None = None  # For the pictures of a subject that does not know its own.
    beside: Mapping[str, Any] = {}  # What its pictures also show, such as a sample or a budget.

    def written(self, form: str, title: str) -> str:
        """Return the text of one of the `FORMATS` but html, without its last newline."""
        if form == "json":
            return json.dumps(self.data(), indent=2, allow_nan=False)
        if form == "csv":
            from tailfast._results.render.csv import columns_csv

            return columns_csv(self.columns())
        if form == "markdown":
            from tailfast._results.render.markdown import report_markdown

            return report_markdown(self.report())
        if form == "junit":
            from tailfast._results.render.junit import cases_junit

            return cases_junit(title, self.cases(), report_text(self.report()))
        return report_text(self.report())
