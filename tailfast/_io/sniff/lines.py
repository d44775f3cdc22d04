"""Tell how to read text that is neither JSON nor metrics."""

from collections.abc import Iterator

from tailfast._io.batches import Part
from tailfast._io.findings import Findings
from tailfast._io.formats.delimited import read_delimited
from tailfast._io.options import Options
from tailfast._io.text import Chunk


def read_lines(
    first: Chunk, rest: Iterator[Chunk], options: Options, findings: Findings
) -> Iterator[Part]:
    """Yield what the lines of a table or a log hold."""
    return read_delimited(first, rest, options, findings)
