"""Which columns of a table to read."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from tailfast.io.findings import Findings
from tailfast.io.options import Options

_COUNT_NAMES = {"count", "counts", "freq", "frequency", "occurrences"}
_MOST_LISTED = 30


def select(
    names: Sequence[str], numeric: Iterable[int], options: Options, findings: Findings
) -> dict[str, int]:
    """Return the position of each role's column. The values need no name if one is `numeric`."""
    options.refuse("a table", "metric", "labels")
    chosen = {}
    for role, wanted in options.wanted.items():
        if (position := find(wanted, names)) is None:
            raise ValueError(f"no column is named {wanted!r}; the columns are: {listed(names)}")
        chosen[role] = position
    if "column" not in chosen:
        chosen["column"] = _only_candidate(names, numeric, set(chosen.values()), options)
        _check_same_column(names[chosen["column"]], options, findings)
    if chosen["column"] == chosen.get("counts"):
        raise ValueError("the values and their counts must be different columns")
    if len(names) == 2 and len(chosen) == 1 and _is_count(other := names[1 - chosen["column"]]):
        findings.remark("uncounted", f"Each row counted once; {_counts_hint(other, options)}.")
    return chosen


def find(wanted: str, names: Sequence[str]) -> int | None:
    """Find a column by its exact name, by its name in any case and spacing, or by its number."""
    for form in (str, folded):
        matches = [i for i, name in enumerate(names) if form(name) == form(wanted)]
        if len(matches) > 1:
            numbers = ", ".join(str(i + 1) for i in matches)
            raise ValueError(f"columns {numbers} are all named {wanted!r}; choose by number")
        if matches:
            return matches[0]
    return int(wanted) - 1 if wanted.isdecimal() and 1 <= int(wanted) <= len(names) else None


def folded(name: str) -> str:
    """Drop what people vary in a name: case, the form of accents, and how words are parted."""
    return re.sub(r"[\s_()\[\]-]+", " ", unicodedata.normalize("NFKC", name).casefold()).strip()


def listed(names: Iterable[str]) -> str:
    """List names from the data, safely and briefly."""
    shown = [n if re.fullmatch(r"[\w./:-]{1,100}", n) else repr(n[:100]) for n in names]
    more = len(shown) - _MOST_LISTED
    return ", ".join(shown[:_MOST_LISTED]) + f" and {more:,} more" * (more > 0)


def _only_candidate(
    names: Sequence[str], numeric: Iterable[int], taken: set[int], options: Options
) -> int:
    free = [i for i in range(len(names)) if i not in taken]
    candidates = [i for i in numeric if i not in taken] or free
    if len(candidates) == 1:
        return candidates[0]
    if not set(numeric) - taken:
        raise ValueError(f"found no column of numbers to fit; the columns are: {listed(names)}")
    found = [names[i] for i in candidates]
    message = f"choose a column with {options.spell('column')}; the numeric ones are: "
    hints = [_counts_hint(name, options) for name in found if _is_count(name)][:1]
    raise ValueError("; ".join([message + listed(found), *hints]))


def _check_same_column(name: str, options: Options, findings: Findings) -> None:
    if name.isdecimal():
        return
    if findings.column is not None and folded(findings.column) != folded(name):
        raise ValueError(
            f"its values are named {name!r}, but those of an earlier file {findings.column!r}; "
            f"if they are one quantity in one unit, pass their number to {options.spell('column')}"
        )
    findings.column = name


def _is_count(name: str) -> bool:
    return folded(name) in _COUNT_NAMES


def _counts_hint(name: str, options: Options) -> str:
    return f"if this is a table of values and their counts, pass {options.spell('counts', name)}"
