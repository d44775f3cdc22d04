"""The rows of totals and statistics that people put below a table."""

import itertools
import re

from tailfast._io.findings import Findings
from tailfast._io.text import Chunk

_STATISTIC = (
    r"totals?|sum(?:me)?|gesamt|average|avg\.?|mean|geomean|mittelwert|median|count"
    r"|min(?:imum)?|max(?:imum)?|range|variance|var|sd|std\.?|sigma"
    r"|(?:std?\.?|standard)[ _-]?(?:dev(?:iation)?|err(?:or)?)\.?p?"
    r"|p\d{1,4}(?:\.\d+)?|\d\d(?:\.\d+)?(?:%(?:ile)?|(?:th)? (?:percentile|pct))|percentile \d\d"
)
_LABEL = re.compile(
    rf"\W*((?:(?:grand|overall|sub)[ _-]?)?(?:{_STATISTIC}))(?: \(\w+\))?:?"
    r"(?= *(?:[,;|\t\"]|$)| +[-\d])",
    re.IGNORECASE,
)
_MAY_BE_NAME = re.compile(r"(?i)min|max|count|range|var|sd|std|sigma|p(?!50$|75$|9\d)[\d.]+")
_MOST_LINES = 50


def is_summary(line: str) -> bool:
    """Whether a line begins with a label such as Total or P95."""
    return bool(_LABEL.match(line))


def without_footer(chunk: Chunk, ignored: re.Pattern[str], findings: Findings) -> Chunk:
    """Leave out the last rows, if such labels stand there and nowhere else."""
    lines = chunk.lines()
    footer: dict[int, str] = {}  # From the last line up.
    for position in reversed(range(len(lines))[-_MOST_LINES:]):
        if not ignored.match(lines[position]):
            if not (label := _LABEL.match(lines[position])):
                break
            footer[position] = label[1]
    # Where the rows above are P10, P11 and so on, P95 is one more of them.
    above = {_kind(it[1]) for it in map(_LABEL.match, lines[: min(footer, default=0)]) if it}
    footer = dict(itertools.takewhile(lambda row: _kind(row[1]) not in above, footer.items()))
    stop, labels = min(footer, default=0), list(footer.values())
    if all(map(_MAY_BE_NAME.fullmatch, labels)):
        return chunk
    if all(ignored.match(line) for line in lines[:stop]):
        return chunk
    findings.leave_out("total", len(labels))
    findings.remark(
        "total",
        f"The summary from line {chunk.first_line + stop:,} on "
        f"({', '.join(sorted(set(labels)))}) was left out.",
    )
    return chunk.part(0, stop)


def _kind(label: str) -> str:
    return re.sub(r"[\d.]+", "0", label)
