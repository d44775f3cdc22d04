"""Tell a file's format from its content, whatever its name."""

import itertools
import re
from collections.abc import Callable, Iterator
from importlib import import_module
from typing import cast

from tailfast._io.findings import Findings
from tailfast._io.formats import signatures
from tailfast._io.metrics.scrapes import Scrape
from tailfast._io.options import Options
from tailfast._io.parsing.names import listed
from tailfast._io.rows.batches import Part
from tailfast._io.sniff.lines import read_lines
from tailfast._io.streams.source import ByteStream
from tailfast._io.streams.text import (
    chunks_of,
    live_chunks_of,
    text_blocks,
    without_comments_above,
)
from tailfast._summaries import stored

# Each reader goes by its name under `formats`, for importing them all takes longer than a fit.
_BINARY = {
    signatures.PARQUET: "tables.columnar.read_parquet",
    signatures.ARROW_FILE: "tables.columnar.read_arrow_file",
    signatures.ARROW_STREAM: "tables.columnar.read_arrow_stream",
    signatures.NPY: "tables.columnar.read_npy",
    stored.MAGIC[:4]: "sketches.read_sketch",
}
_TEXT = {
    signatures.HGRM: "histograms.hdr.read_hgrm",
    signatures.HLOG: "histograms.hdr.read_hlog",
    signatures.CYCLICTEST: "histograms.cyclictest.read_cyclictest",
    signatures.PROMETHEUS: "histograms.prometheus.read_prometheus",
}
_UNREAD = {
    re.escape(signatures.ZIP): "a zip archive within another; unpack the outer one",
    rb"\xd0\xcf\x11\xe0": "an old or encrypted workbook; save the sheet as .xlsx or CSV",
    rb"(?s).{257}ustar[\0 ]": "a tar archive; unpack it",
    rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\x4d\x3c\xb2\xa1|(?s:\n\r\r\n.{4}\x4d\x3c\x2b\x1a)": (
        "a packet capture; read what tshark -r FILE -T fields -E header=y -e FIELD prints"
    ),
    rb"(?s).{1,12}\x06Result.{1,12}\x06Attack": "vegeta's own; pipe it from vegeta encode --to csv",
    rb"\0{64,}+(?:[ -~]{20}|\Z)": (
        "padded with NUL bytes, as logrotate's copytruncate leaves it; pipe it through tr -d '\\0'"
    ),
    rb"\0{4}[\x03-\x20]3\.\d": "the binary log of a newer Gatling; only its text log can be read",
}


def read_source(
    source: ByteStream, options: Options, findings: Findings
) -> Iterator[Part | Scrape]:
    """Yield what one file holds."""
    if source.head.startswith(signatures.ZIP):
        from tailfast._io.formats.archives import read_zip

        return read_zip(source, options, findings, _read_member)
    return _read_member(source, options, findings)


def _read_member(
    source: ByteStream, options: Options, findings: Findings
) -> Iterator[Part | Scrape]:
    if options.is_one_of_several and source.is_blank:  # As a log is when it has just been rotated.
        findings.remark("empty", f"{listed([options.file or '-'])} is empty.")
        return iter(())
    for magic, name in _BINARY.items():
        if source.head.startswith(magic):
            return _reader(name)(source, options, findings)
    for magic, kind in _UNREAD.items():
        if re.match(magic, source.head):
            raise ValueError(f"the file is {kind}")
    blocks = text_blocks(source, options, findings)
    start = next(blocks)
    if options.pattern is None and signatures.is_json(start):
        from tailfast._io.formats.json.read import read_json

        return read_json(start, blocks, options, findings, is_live=source.is_live)
    chunks = (live_chunks_of if source.is_live else chunks_of)(itertools.chain([start], blocks))
    first = without_comments_above(next(chunks), options, findings)
    head = first.data[: 1 << 15].decode(errors="replace")
    if b"_bucket" in first.data:  # A page with no types may have many other metrics first.
        at = first.data.rfind(b"\n", 0, first.data.index(b"_bucket")) + 1
        head += "\n" + first.data[at : at + (1 << 12)].decode(errors="replace")
    for pattern, name in _TEXT.items():
        if options.pattern is None and re.search(pattern, head):
            return _reader(name)(first, chunks, options, findings)
    return read_lines(first, chunks, options, findings)


def _reader(name: str) -> Callable[..., Iterator[Part | Scrape]]:
    module, _, function = name.rpartition(".")
    found = getattr(import_module(f"tailfast._io.formats.{module}"), function)
    return cast("Callable[..., Iterator[Part | Scrape]]", found)
