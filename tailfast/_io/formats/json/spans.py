"""Derive the duration, the failure and the self time of each span in OTLP's JSON."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from tailfast._io.formats.json.otlp import with_plain_attributes
from tailfast._io.formats.json.scanner import Hook, Scanner, exact_decoder


class Spelling(NamedTuple):
    """The names of a span's fields."""

    start: str
    end: str
    trace: str
    span: str
    parent: str


SPELLINGS = [
    Spelling("startTimeUnixNano", "endTimeUnixNano", "traceId", "spanId", "parentSpanId"),
    Spelling("start_time_unix_nano", "end_time_unix_nano", "trace_id", "span_id", "parent_span_id"),
]
_ERRORS = (b"2", b"2.0", "2", "STATUS_CODE_ERROR")


def with_duration(node: dict[str, Any]) -> dict[str, Any]:
    """Give a span the fields ``duration`` and ``failed``."""
    if names := _spelling_of(node):
        ends = _ends(node, names)
        node["duration"] = ends and b"%d" % (ends[1] - ends[0])
        code = status.get("code") if type(status := node.get("status")) is dict else None
        node["failed"] = code in _ERRORS
    return with_plain_attributes(node)


def self_time_hook(blocks: Iterator[bytes]) -> Hook:
    """Go through a file, and return a hook that also gives each of its spans a ``self_time``.

    That is the part of its duration in which none of its children ran.
    """
    children: dict[str, list[tuple[int, int]]] = defaultdict(list)

    def record(node: dict[str, Any]) -> dict[str, Any]:
        if (
            (names := _spelling_of(node))
            and node.get(names.parent)
            and (ends := _ends(node, names))
        ):
            children[f"{node.get(names.trace)} {node[names.parent]}".lower()].append(ends)
        return {}

    def with_self_time(node: dict[str, Any]) -> dict[str, Any]:
        if names := _spelling_of(node):
            own = children.get(f"{node.get(names.trace)} {node.get(names.span)}".lower(), [])
            ends = _ends(node, names)
            node["self_time"] = ends and b"%d" % _uncovered(*ends, own)
        return with_duration(node)

    with suppress(ValueError):  # The reading that follows says what is wrong, and where.
        for _ in Scanner(blocks, exact_decoder(record), ["spans"]).runs():
            pass
    return with_self_time


def _spelling_of(node: dict[str, Any]) -> Spelling | None:
    for names in SPELLINGS:
        if names.start in node:
            return names
    return None


def _ends(span: dict[str, Any], names: Spelling) -> tuple[int, int] | None:
    try:  # As whole numbers, because a float rounds these times to 256 ns.
        start, end = int(span[names.start]), int(span[names.end])
    except (KeyError, TypeError, ValueError):
        return None
    return (start, end) if 0 < start <= end else None


def _uncovered(start: int, end: int, children: list[tuple[int, int]]) -> int:
    """Children may overlap, and may begin before their parent or outlast it."""
    free, reached = 0, start
    for first, last in sorted(children):
        free += max(min(first, end) - reached, 0)
        reached = max(reached, last)
    return free + max(end - reached, 0)
