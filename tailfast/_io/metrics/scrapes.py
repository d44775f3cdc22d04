"""`Scrape`: the labelled histograms that a file of metrics holds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from tailfast._base.notes import Note
from tailfast._summaries.histogram import Histogram


class SeriesHistogram(NamedTuple):
    """One series' histogram, with what was found out on the way to it."""

    histogram: Histogram
    fall: float = 0  # The most by which a cumulative count lay under that of a lower edge.
    starts: Sequence[float] = ()  # When its running totals were zero, in seconds, where known.
    repeats: int = 0  # Points that came again, and were left out.


Labels: TypeAlias = frozenset[tuple[str, str]]
# Buckets are checked only once they are chosen, so that a fault in one metric spares the others.
Series: TypeAlias = dict[Labels, Callable[[], SeriesHistogram]]


@dataclass
class Metric:
    """The series of one histogram."""

    series: Series = field(default_factory=dict)
    unit: str | None = None
    are_totals: bool | None = True  # The counts run from the start of a process. None: they may.
    notes: list[Note] = field(default_factory=list)


@dataclass
class Scrape:
    """A file's histograms by their names. The answer to a query may have the name ""."""

    source: str  # What the report calls the file.
    metrics: dict[str, Metric]
    others: int = 0  # Series of other kinds, such as counters.
    process_start: float | None = None  # Of the exporter, in seconds.
