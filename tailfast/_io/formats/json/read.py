"""Tell JSON from other text, and its kinds from one another."""

import itertools
from collections.abc import Iterator

from tailfast._io.findings import Findings
from tailfast._io.formats.json import jmh, otlp_metrics, prometheus_api, spans
from tailfast._io.formats.json.document import outline_of, read_document, replayable
from tailfast._io.formats.json.lines import read_json_lines, record_in
from tailfast._io.formats.json.outline import Outline
from tailfast._io.formats.json.scanner import Hook, exact_decoder
from tailfast._io.formats.json.tools import tool_of
from tailfast._io.metrics.scrapes import Scrape
from tailfast._io.options import Options
from tailfast._io.rows.batches import Part
from tailfast._io.streams.text import chunks_of, live_chunks_of, opening_comments, plain_lines


def read_json(
    start: bytes,
    blocks: Iterator[bytes],
    options: Options,
    findings: Findings,
    *,
    is_live: bool = False,
) -> Iterator[Part | Scrape]:
    """Yield the values or the histograms that a JSON text holds."""
    if is_live and _first_of_several_lines(start[opening_comments(start) :]):
        chunks = live_chunks_of(itertools.chain([_without_comments(start, findings)], blocks))
        return read_json_lines(chunks, options, findings)
    start += next(blocks, b"")
    more = next(blocks, None)
    rest = None if more is None else itertools.chain([more], blocks)
    start = _without_comments(start, findings)
    everything = itertools.chain([start], rest or ())
    first_line = _first_of_several_lines(start)
    outline = outline_of(iter([first_line or start]), None, may_be_cut=rest is not None)
    if prometheus_api.is_answer(outline, options):
        return prometheus_api.read_answer(everything)
    if path := otlp_metrics.metrics_path(outline, options):
        return otlp_metrics.read_metrics(everything, path, options)
    if jmh.is_jmh(outline, options):
        return jmh.read_jmh(everything, options, findings)

    def read_rows(blocks: Iterator[bytes] | None, hook: Hook | None = None) -> Iterator[Part]:
        if first_line:
            chunks = chunks_of(itertools.chain([start], blocks or ()))
            return read_json_lines(chunks, options, findings, hook)
        return read_document(start, blocks, outline, options, findings, hook)

    def with_self_time(later: Iterator[bytes]) -> Iterator[Part]:
        with replayable(later) as copied:  # A span's children may come anywhere in the file.
            hook = spans.self_time_hook(itertools.chain([start], copied()))
            yield from read_rows(rest and copied(), hook)

    return (
        with_self_time(rest or iter(())) if _needs_self_time(outline, options) else read_rows(rest)
    )


def _needs_self_time(outline: Outline, options: Options) -> bool:
    tool = tool_of(outline.names)
    is_asked = any(name.endswith("self_time") for name in options.required.values())
    return bool(
        tool and tool.hook is spans.with_duration and (is_asked or options.attributes is True)
    )


def _without_comments(start: bytes, findings: Findings) -> bytes:
    end = b"\r" * start.endswith(b"\r")  # It may be half of a line end.
    start = plain_lines(start.removesuffix(end)) + end
    comments = start[: opening_comments(start)]
    findings.leave_out("comment", sum(bool(line.strip()) for line in comments.splitlines()))
    return b"\n" * comments.count(b"\n") + start[len(comments) :]


def _first_of_several_lines(start: bytes) -> bytes | None:
    """Return the first line, if it is a whole object and more follows."""
    line, _, others = start.lstrip().partition(b"\n")
    if not line.startswith(b"{") or not others.strip():
        return None
    try:
        record_in(line.decode(errors="backslashreplace"), exact_decoder())
    except (ValueError, RecursionError):
        return None
    return line
