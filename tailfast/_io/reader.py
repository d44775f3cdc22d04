"""Several files as one sample: a stream of batches, a sketch, or all the values."""

import itertools
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from tailfast._base.types import Floats, TailName
from tailfast._data.records import Records
from tailfast._io.findings import Findings, running_totals_note
from tailfast._io.layout_cache import LayoutCache
from tailfast._io.live import Follower, pipe_for
from tailfast._io.metrics.scrapes import Scrape
from tailfast._io.options import Options
from tailfast._io.rows.batches import Batch, KeyedHistogram, Part
from tailfast._io.rows.day_order import with_day_order_resolved
from tailfast._io.sniff.formats import read_source
from tailfast._io.streams.directories import files_under
from tailfast._io.streams.source import naming, open_source
from tailfast._summaries.contents import DEFAULT_K
from tailfast._summaries.histogram import Histogram, pooled_histogram
from tailfast._summaries.pooling import pooled_sketch
from tailfast._summaries.sketch import Sketch, failure_counts, knows_failures, with_unit
from tailfast._summaries.source import matching_orientation
from tailfast._summaries.tail import Tail


class FileReader:
    """One pass over `files`, where ``-`` is standard input.

    Iterating yields, in file order, batches of a table's rows, or the `Histogram` or `Sketch` that
    a file holds. `findings` then has the account of the rows and the notes for the report.
    `advance` hears of each run of bytes that is read, and `watch` sees each batch that has values.
    With a `follower`, a pipe's rows are yielded as they come.
    """

    def __init__(
        self,
        files: Sequence[str],
        options: Options,
        advance: Callable[[int], None] = lambda size: None,
        watch: Callable[[Batch], None] | None = None,
        follower: Follower | None = None,
    ) -> None:
        if not files:
            raise ValueError("there are no files to read")
        if options.pattern is not None:
            from tailfast._io.formats.logs.patterns import check_pattern  # Only it pays for RE2.

            check_pattern(options.pattern)
        self.findings, self._watch, self._follower = Findings(), watch, follower
        self._files, self._options, self._advance = files, options, advance

    def __iter__(self) -> Iterator[Part]:
        return self.parts()

    def parts(self, counts_losses: bool = False) -> Iterator[Part]:
        """Yield what the files hold. If it `counts_losses`, those alone make no empty sample."""
        lost_before = self.findings.all_lost
        for file in self._files:
            if file != "-":
                os.stat(file)  # A misspelt name should not wait for the files before it.
        is_empty = True
        for file, options in self._each_file():
            for part in self._parts_of(file, options):
                if isinstance(part, Batch):
                    if not part.values.size:
                        if part.valueless is not None and part.valueless.has_marks:
                            yield part
                        continue
                    if self._watch is not None:
                        self._watch(part)
                is_empty = False
                yield part
        if self.findings.running_totals > 1:
            self.findings.remarks.append(running_totals_note(self._options.spell("minus")))
        if is_empty and not (counts_losses and self.findings.all_lost > lost_before):
            skipped = self.findings.left_out["missing"]
            reason = f"all {skipped:,} cells are empty or missing" if skipped else None
            reason = reason or self.findings.why_empty or "it has no rows"
            if lost := self.findings.all_lost:
                reason += f", and {lost:,} requests failed"
            raise ValueError(f"the sample is empty: {reason}")

    def _each_file(self) -> list[tuple[str, Options]]:
        """Give each file the columns of its folders, and its own earlier scrape."""
        found = [pair for path in self._files for pair in files_under(path)]
        earlier = [file for path in self._options.minus for file, _ in files_under(path)]
        if earlier and len(earlier) != len(found):
            raise ValueError(
                f"{self._options.spell('minus')} takes one earlier scrape for each file, in the "
                f"same order, not {len(earlier):,} for {len(found):,}"
            )
        options = replace(
            self._options, is_one_of_several=len(found) > 1, layout_cache=LayoutCache()
        )
        return [
            (file, replace(options, file=file, constants=columns, minus=tuple(earlier[i : i + 1])))
            for i, (file, columns) in enumerate(found)
        ]

    def _parts_of(self, file: str, options: Options) -> Iterator[Part]:
        earlier = _earlier_scrape(options)
        follower, findings = self._follower, self.findings
        follow = None if follower is None else partial(pipe_for, follower, options)
        with naming(file), open_source(file, self._advance, follow) as source:
            found = _with_scrapes_summed(
                read_source(source, options, findings), earlier, options, findings
            )
            yield from with_day_order_resolved(found, options, source.is_live)

    def summary(
        self, k: int | None = None, tail: TailName | None = None, endpoint: float | None = None
    ) -> Sketch | Histogram:
        """Reduce the sample in bounded memory, keeping the top values that `k` needs.

        A sketch, here and below, holds the unit, the failures and the losses, `Findings.lost` too.
        """
        return self._summary(self.parts(counts_losses=True), k, tail, endpoint)

    def records(self) -> Records:
        """Return all the rows, with whatever the options ask for beside their values."""
        from tailfast._io.records import records_of

        parts = list(self.parts(counts_losses=True))
        batches = [part for part in parts if isinstance(part, Batch)]
        if len(batches) == len(parts):
            return records_of(batches, self._options, self.findings)
        summary, findings = self._summary(parts, None, None, None), self.findings
        return Records(
            summary,
            n_failed=0 if isinstance(summary, Sketch) else findings.all_lost,
            failed_within=findings.failed_within,
            unit=findings.unit,
            notes=findings.notes,
        )

    def sample(
        self, tail: TailName | None = None, endpoint: float | None = None
    ) -> Floats | Tail | Sketch | Histogram:
        """Return all that the files know: the values, a complete `Tail` of counts, or a summary."""
        parts = list(self)
        batches = [part for part in parts if isinstance(part, Batch)]
        if len(batches) < len(parts):
            return self._summary(parts, None, tail, endpoint)
        if self._options.sample_weight is not None:  # Of the summaries, only a sketch has weights.
            return self._summary(parts, sum(batch.values.size for batch in batches), tail, endpoint)
        values = np.concatenate([batch.values for batch in batches])
        if all(batch.counts is None for batch in batches):
            return values
        counts = [
            np.ones(b.values.size, np.int64) if b.counts is None else b.counts for b in batches
        ]
        return Tail(values, counts=np.concatenate(counts), tail=tail, endpoint=endpoint)

    def _summary(
        self, parts: Iterable[Part], k: int | None, tail: TailName | None, endpoint: float | None
    ) -> Sketch | Histogram:
        summary = _summary(parts, k, tail, endpoint)
        if isinstance(summary, Histogram):
            return summary
        if self.findings.lost:
            summary.update([], n_failed=self.findings.lost)
        return with_unit(summary, self.findings.unit)


def _with_scrapes_summed(
    found: Iterable[Part | Scrape], earlier: Scrape | None, options: Options, findings: Findings
) -> Iterator[Part]:
    """Yield what one file holds, with its chosen histograms in place of a scrape."""
    for number, part in enumerate(found):
        if earlier is not None and (number or not isinstance(part, Scrape)):
            raise ValueError(f"{options.spell('minus')} applies only to one scrape of histograms")
        if isinstance(part, Scrape):
            from tailfast._io.metrics.totals import histograms_of  # Only a scrape pays for it.

            yield from histograms_of(part, earlier, options, findings)
        else:
            yield part


def _earlier_scrape(options: Options) -> Scrape | None:
    if not options.minus:
        return None
    (file,) = options.minus
    with naming(file), open_source(file, lambda size: None) as source:
        found = list(itertools.islice(read_source(source, options, Findings()), 2))
        if len(found) != 1 or not isinstance(found[0], Scrape):
            raise ValueError(f"{options.spell('minus')} takes one scrape of histograms")
    return found[0]


def _add(batch: Batch, sketch: Sketch) -> None:
    values, failed = batch.values, batch.failed
    if failed is None or batch.counts is not None or batch.weights is not None:
        if values.size:
            sketch.update(values, counts=batch.counts, sample_weight=batch.weights, failed=failed)
        return
    # Apart, the successes take the sketch's fastest way.
    others = values.compress(failed)
    sketch.update(values.compress(~failed) if others.size else values)
    if others.size or not knows_failures(sketch):
        sketch.update(others, failed=np.ones(others.size, bool))


def _summary(
    parts: Iterable[Part], k: int | None, tail: TailName | None, endpoint: float | None
) -> Sketch | Histogram:
    values = Sketch(max(k or 0, DEFAULT_K), tail=tail, endpoint=endpoint)
    sketches: list[Sketch] = []
    histograms: list[Histogram] = []
    for part in parts:
        if isinstance(part, Batch):
            _add(part, values)
            if (lost := part.valueless) is not None and lost.failed is not None:
                _add(lost.rows(lost.failed), values)
            continue
        assert not isinstance(part, KeyedHistogram)  # Only a table of groups asks for keys.
        matching_orientation(part, tail, endpoint)
        if isinstance(part, Sketch):
            sketches = [pooled_sketch([*sketches, part])]
        else:
            histograms.append(part)
    has_rows = values.n or any(failure_counts(values))
    if not histograms:
        return pooled_sketch([*sketches, values] if has_rows or not sketches else sketches)
    if sketches or has_rows:
        raise ValueError("a histogram cannot be one sample with values or sketches; fit it alone")
    return pooled_histogram(histograms)
