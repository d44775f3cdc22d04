"""Pass the batches that are read from files to the reducers of runs, groups or windows."""

import argparse
import os
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from tailfast._cli.clock import Clock
from tailfast._cli.failures import UsageError, keywords_are_flags
from tailfast._cli.reading import check_standard_input, open_reader
from tailfast._data.chunks import Columns
from tailfast._data.sample import WEIGHTS
from tailfast._data.times import as_ticks
from tailfast._summaries.run import run_name
from tailfast._summaries.source import matching_orientation
from tailfast._summaries.summary import Summary

if TYPE_CHECKING:
    from tailfast._io.findings import Findings
    from tailfast._io.live import Follower
    from tailfast._io.reader import FileReader
    from tailfast._io.rows.batches import Batch, Part

NO_TIMES = "--window needs times, and no column evidently has them; name one with --time"


class Sink(Protocol):
    """Takes what the files of one side hold, by the name of a run."""

    def add(self, chunk: Columns, run: str) -> None:
        """Take in rows."""

    def add_summary(self, summary: Summary, run: str, key: tuple[str, ...]) -> None:
        """Take in a stored sketch, or a histogram, which may belong to a group."""

    def lose(self, lost: int, within: int, run: str) -> None:
        """Count failures that a file only states: with no value, and within its histogram."""


class Feed(NamedTuple):
    """How to read the files of a sample."""

    flags: argparse.Namespace
    is_ordered: bool = False
    are_runs: bool = False  # Each file is one.
    keeps_empty: bool = False  # A group whose rows have no value is still a group.
    clock: Clock | None = None
    follower: "Follower | None" = None
    keeps_dates: bool = False  # The result names times, so they stay what they are.

    def read(self, files: Sequence[str], *sinks: Sink) -> "Findings":
        """Pass the files to one sink or, if `--split` parts their rows, to two."""
        check_standard_input([*files, *self.flags.minus])
        findings = None
        chunker = _Chunker(self)
        for name, own, minus in self._runs(files):
            with (
                open_reader(
                    own,
                    argparse.Namespace(**vars(self.flags) | {"minus": minus}),
                    getattr(self.flags, "by", ()),
                    getattr(self.flags, "time", None),
                    None if self.clock is None else self.clock.watch,
                    run=getattr(self.flags, "run_column", None),
                    split=getattr(self.flags, "split", None),
                    wants_order=self.is_ordered or chunker.is_windowed,
                    follower=self.follower,
                ) as reader,
                keywords_are_flags(),
            ):
                findings = reader.findings = findings or reader.findings
                lost, within = findings.lost, findings.failed_within
                for part in _parts(reader, name):
                    self._pass(part, name, sinks, chunker)
                    if self.follower is not None:
                        self.follower.end_batch(findings)
                if (findings.lost, findings.failed_within) != (lost, within):
                    if len(sinks) > 1:
                        raise ValueError(
                            "the file states failures that no row has, so --split cannot part them"
                        )
                    sinks[0].lose(findings.lost - lost, findings.failed_within - within, name)
        assert findings is not None
        if chunker.untimed_count and self.follower is None:
            message = f"Rows whose time cannot be read are in no window: {chunker.untimed_count:,}."
            findings.remark("times", message)
        return findings

    def _runs(self, files: Sequence[str]) -> list[tuple[str, Sequence[str], list[str]]]:
        """Return the name, the files and the earlier scrapes of each run."""
        from tailfast._io.streams.directories import files_under

        minus = self.flags.minus
        if self.are_runs and len(files) == 1 and os.path.isdir(files[0]):
            files = [file for file, _ in files_under(files[0])]
        if not self.are_runs or len(files) == 1:
            return [("", files, minus)]
        if minus and len(minus) != len(files):
            raise ValueError("--minus takes one earlier scrape for each run, in the same order")
        if twice := [file for at, file in enumerate(files) if file in files[:at]]:
            raise ValueError(f"{twice[0]} is given twice, but a run cannot repeat itself")
        return [(file, [file], minus[at : at + 1]) for at, file in enumerate(files)]

    def _pass(self, part: "Part", name: str, sinks: Sequence[Sink], chunker: "_Chunker") -> None:
        from tailfast._io.rows.batches import Batch, KeyedHistogram

        if isinstance(part, KeyedHistogram):
            sink = sinks[bool(part.is_after)]
            sink.add_summary(part.histogram, run_name(name, part.run or ""), part.key)
        elif not isinstance(part, Batch):
            matching_orientation(part, self.flags.tail, self.flags.endpoint)
            sinks[0].add_summary(part, name, ())
        else:
            for batch, has_values in (part, True), (self._wanted(part.valueless), False):
                for sink, own in zip(sinks, _sides(batch, len(sinks)), strict=False):
                    if own.values.size:
                        sink.add(chunker.chunk(own, has_values), name)

    def _wanted(self, valueless: "Batch | None") -> "Batch | None":
        """Return those of the rows with no value that count: as failures, or for their group."""
        if valueless is None or (self.keeps_empty and valueless.keys):
            return valueless
        return None if valueless.failed is None else valueless.rows(valueless.failed)


class _Chunker:
    """Turns batches into chunks. The first decides whether times or rows give the order."""

    def __init__(self, feed: Feed) -> None:
        self.is_windowed = getattr(feed.flags, "window", None) is not None
        self.untimed_count = 0  # Of the rows that windows need times for.
        self._has_times: bool | None = None if feed.is_ordered else False
        self._keeps_dates = feed.keeps_dates

    def chunk(self, batch: "Batch", has_values: bool) -> Columns:
        if self._has_times is None:
            self._has_times = batch.times is not None
        if self.is_windowed and batch.times is None:
            raise UsageError(NO_TIMES)
        times = batch.times if self.is_windowed else None
        if times is not None:
            self.untimed_count += int(np.count_nonzero(np.isnan(times)))
        if self._has_times and not self.is_windowed:
            unknown = np.full(batch.values.size, np.nan)
            times = unknown if batch.times is None else batch.times
            times = times if self._keeps_dates else as_ticks(times)[0]
        chunk: Columns = {
            "x": batch.values,
            "counts": batch.counts,
            WEIGHTS: batch.weights,
            "times": times,
        }
        chunk |= {"failed": batch.failed, "run": batch.runs}
        # A batch does not say where among its rows those with no value lay.
        chunk["is_unplaced"] = True if times is None and not has_values else None
        return chunk | {f"by {at}": keys for at, keys in enumerate(batch.keys)}


def _sides(batch: "Batch | None", count: int) -> list["Batch"]:
    if batch is None or count == 1:
        return [] if batch is None else [batch]
    assert batch.is_after is not None
    return [batch.rows(~batch.is_after), batch.rows(batch.is_after)]


def _parts(reader: "FileReader", run: str) -> Iterator["Part"]:
    """Yield what the files hold, and name the run if that is nothing."""
    try:
        yield from reader.parts(counts_losses=True)
    except ValueError as error:
        if run and str(error).startswith("the sample is empty"):
            raise ValueError(f"in run {run}, {error}") from None
        raise
