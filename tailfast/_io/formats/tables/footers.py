"""Leave out the rows of totals and statistics that people put below a table."""

import itertools
import re

from tailfast._io.findings import Findings
from tailfast._io.streams.text import Chunk

_STATISTIC = (
    r"totals?|sum(?:me)?|gesamt|average|avg\.?|mean|geomean|mittelwert|median|count"
    r"|min(?:imum)?|max(?:imum)?|range|iqr|skewness|kurtosis|variance|var|sd|std\.?|sigma"
    r"|(?:std?\.?|standard)[ _-]?(?:dev(?:iation)?|err(?:or)?)\.?p?"
    r"|p\d{1,4}(?:\.\d+)?|\d\d(?:\.\d+)?(?:%(?:ile)?|(?:th)? (?:percentile|pct))|percentile \d\d"
)
_LABEL = re.compile(
    r'(?:\W*|\d[\d.,]{0,30}[,;|\t][ "]*)'  # The label may follow its value.
    rf"((?:(?:grand|overall|sub)[ _-]?)?(?:{_STATISTIC}))(?: \(\w+\))?:?"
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
    last = [i for i in reversed(range(len(lines))[-_MOST_LINES:]) if not ignored.match(lines[i])]
    footer = _footer({i: it[1] if (it := _LABEL.match(lines[i])) else None for i in last})
    if not footer:
        return chunk
    # Where the rows above are P10, P11 and so on, P95 is one more of them.
    above = {_kind(it[1]) for it in map(_LABEL.match, lines[: min(footer)]) if it}
    rows = itertools.takewhile(lambda row: _kind(row[1]) not in above, footer.items())
    footer = _footer(dict(rows))
    stop, labels = min(footer, default=0), list(filter(None, footer.values()))
    if all(map(_MAY_BE_NAME.fullmatch, labels)) or all(map(ignored.match, lines[:stop])):
        return chunk
    findings.leave_out("total", len(footer))
    findings.remark(
        "total",
        f"The summary from line {chunk.first_line + stop:,} on "
        f"({', '.join(sorted(set(labels)))}) was left out.",
    )
    return chunk.part(0, stop)


def _footer(labels: dict[int, str | None]) -> dict[int, str | None]:
    """Return the last rows, of which most have a label. The `labels` run from the last row up."""
    size, known = 0, []
    for count, label in enumerate(labels.values(), 1):
        if label is not None:
            known.append(label)
            # Among several different statistics, a row with an unknown label is one more.
            if len(known) == count or len(set(known)) > max(count / 2, 2):
                size = count
    return dict(itertools.islice(labels.items(), size))


def _kind(label: str | None) -> str:
    return re.sub(r"[\d.]+", "0", label or "")
