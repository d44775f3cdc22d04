"""A report as GitHub's Markdown, for a pull request's comment or a job's summary."""

import re
from collections.abc import Iterable

from tailfast._base.errors import printable
from tailfast._results.report import Report

_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"}
# Markup; the start of a bare link or an emoji; and a mention or an issue's number, which GitHub
# finds even behind a backslash, but not before a word joiner.
_SPECIAL = re.compile(
    r"[&<>\\`*_\[\]|~$]|:(?=[^\s\d])|(?<!\d):(?=\d)|(?<=www)\.|[@#]", re.IGNORECASE
)


def report_markdown(report: Report) -> str:
    """Lay out a report. Every text of it stays text."""
    parts = [f"**{_text(report.headline)}**"] if report.headline else []
    if report.grid:
        names, *lines = report.grid
        rules = ("---:" if at in report.numeric else "---" for at in range(len(names)))
        table = _line(map(_text, names)), _line(rules), *(_line(map(_text, own)) for own in lines)
        parts.append("\n".join(table))
    if report.remark:
        parts.append(_text(report.remark))
    if report.rows:
        parts.append(
            "\n".join(f"- **{_text(row.label)}** {_text(row.text)}" for row in report.rows)
        )
    return "\n\n".join(parts)


def _line(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"


def _text(text: str) -> str:
    return _SPECIAL.sub(_escaped, printable(text).strip())


def _escaped(match: re.Match[str]) -> str:
    sign = match[0]
    return _ENTITIES.get(sign) or (f"{sign}&#8288;" if sign in "@#" else f"\\{sign}")
