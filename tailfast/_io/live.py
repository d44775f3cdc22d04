"""Decide when a slow pipe has shown enough lines for its format to be told."""

import io
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import IO, Protocol

from tailfast._io.findings import Findings
from tailfast._io.layout_cache import LayoutCache
from tailfast._io.options import Options
from tailfast._io.rows.batches import Batch
from tailfast._io.rows.day_order import with_day_order_resolved
from tailfast._io.sniff.formats import read_source
from tailfast._io.streams.pipe import Listener, Pipe
from tailfast._io.streams.source import ByteStream


class Follower(Listener, Protocol):
    """Whoever takes a pipe's rows as they come."""

    is_piped: bool

    def is_waiting_for(self, batches: Sequence[Batch]) -> bool:
        """Whether these first rows would already give some output."""

    def hear_doubt(self, error: ValueError) -> None:
        """Hear why the first lines cannot be read yet."""

    def end_batch(self, findings: Findings) -> None:
        """Hear that all the rows of a batch have been handed on."""


def pipe_for(follower: Follower, options: Options, file: IO[bytes]) -> Pipe:
    """Return the stream by which `follower` reads a pipe."""
    follower.is_piped = True
    return Pipe(file, follower, partial(_is_enough, follower, options))


def _is_enough(follower: Follower, options: Options, lines: bytes) -> bool:
    """Try the first `lines` as a file. More tell the format better, so wait while that is free."""
    if len(lines.strip().splitlines()) < 2:
        return False
    options = replace(options, layout_cache=LayoutCache())
    try:
        parts = read_source(ByteStream(io.BytesIO(lines)), options, Findings())
        batches = list(
            with_day_order_resolved((own for own in parts if isinstance(own, Batch)), options)
        )
    except ValueError as error:
        follower.hear_doubt(error)
        return False
    return follower.is_waiting_for([batch for batch in batches if isinstance(batch, Batch)])
