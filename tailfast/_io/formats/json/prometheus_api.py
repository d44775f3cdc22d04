"""The histograms in an answer of Prometheus's HTTP API, to an instant query or to a range."""

import itertools
import json
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from tailfast._base.notes import Note
from tailfast._io.formats.json.outline import Outline
from tailfast._io.formats.json.scanner import Items, Members, Scanner, members_of
from tailfast._io.metrics.queries import queried_metric, steps_for
from tailfast._io.metrics.scrapes import Labels, Scrape
from tailfast._io.metrics.steps import MOST_CELLS, TOO_LONG, Steps
from tailfast._io.options import Options
from tailfast._summaries.buckets.prometheus import BUCKET_LABELS, prometheus_buckets
from tailfast._summaries.histogram import Histogram, term_of

_BUCKETS = re.compile(
    r"(?:data\.)?(?:result\.)?metric\.(?:le|vmrange)|(?:data\.)?result\.histograms?(?:\..*)?"
)
_SERIES_FIELDS = ("metric", "values", "histograms", "timestamps")
_PARTIAL = "The server marks its answer as partial: it could not reach some of its storage."


def is_answer(outline: Outline, options: Options) -> bool:
    """Whether JSON has Prometheus's buckets, or says why it has none."""
    if "errorType" in outline.names and "status" in outline.names and outline.is_lone:
        return True
    if outline.cells.get(("data", "result")) == [[]] and "data.resultType" in outline.names:
        return True
    return options.column not in outline.names and any(map(_BUCKETS.fullmatch, outline.names))


def read_answer(blocks: Iterator[bytes]) -> Iterator[Scrape]:
    """Yield the histograms, each over the whole range of time."""
    answer = _Answer()
    try:
        answer.take(Items(Scanner(blocks, json.JSONDecoder(strict=False), ["result"]).runs()))
    except (AttributeError, KeyError, IndexError, TypeError, OverflowError):
        raise ValueError("a series is not as Prometheus's HTTP API writes them") from None
    yield answer.scrape()


class _Answer:
    """The series so far, by metric and by their labels other than the bucket's."""

    def __init__(self) -> None:
        self._found: dict[str, dict[Labels, Steps]] = defaultdict(dict)
        self._notes: list[Note] = []
        self._others, self._is_range = 0, False

    def take(self, value: Any) -> None:
        """Find the series in an answer, or in the part of it that jq or promtool prints."""
        if isinstance(value, list | Items):
            for run in value.parts if isinstance(value, Items) else [value]:
                for item in run:
                    self.take(item)
        elif isinstance(value, dict) and "metric" in value:
            self._add(value)
        elif isinstance(value, dict | Members):
            self._take_members(value)

    def _take_members(self, value: Any) -> None:
        series = {}  # If this is one that is too long to have been decoded whole.
        for name, member in members_of(value):
            if name in ("data", "result"):
                self.take(member)
            elif name in _SERIES_FIELDS:
                series[name] = _whole(member)
            elif name == "error":
                raise ValueError(f"Prometheus refused the query: {member!r:.300}")
            elif name == "warnings":
                warnings = (f"Prometheus warns: {str(text)!r:.300}" for text in member or ())
                self._notes += [Note("warning", warning) for warning in warnings]
            elif name == "isPartial" and member is True:  # VictoriaMetrics's.
                self._notes.append(Note("partial", f"{_PARTIAL} Values may be missing."))
        if "metric" in series:
            self._add(series)

    def _add(self, series: dict[str, Any]) -> None:
        labels = {str(name): str(value) for name, value in series["metric"].items()}
        name = labels.pop("__name__", "")
        bound = next((labels.pop(label) for label in BUCKET_LABELS if label in labels), None)
        one, many = ("histogram", "histograms") if bound is None else ("value", "values")
        if one not in series and many not in series:
            self._others += 1
            return
        if (key := frozenset(labels.items())) not in self._found[name]:
            self._found[name][key] = steps_for(name, key)
        steps = self._found[name][key]
        # A range may come in pieces, as the pages of a long query and the lines of an export do.
        if many not in series and bound in steps:
            which = "a series" if bound is None else f"the bucket {bound!r:.40} of a series"
            raise ValueError(f"{which} comes twice; keep one answer")
        self._is_range |= many in series
        points = series[many] if many in series else [series[one]]
        if is_export := "timestamps" in series:  # VictoriaMetrics's, in milliseconds.
            if len(points) != len(series["timestamps"]):
                raise ValueError("a series has different numbers of values and of timestamps")
            points = zip((float(t) / 1000 for t in series["timestamps"]), points, strict=True)
        if bound is None:
            steps.add_native((point[0], _histogram(point[1])) for point in points)
        else:
            steps.add_bucket(bound, points, are_exported=is_export)

    def scrape(self) -> Scrape:
        if not self._found:
            said = "".join(f". {note.message.rstrip('.')}" for note in self._notes[:1])
            raise ValueError(
                f"Prometheus found no buckets for the query; check its name and time{said}"
            )
        metrics = {}
        for name, series in self._found.items():
            if (short := name.removesuffix("_bucket")) != name and short in self._found:
                continue
            # Where a series is both classic and native, the native one is finer.
            both = self._found.get(f"{name}_bucket", {}) | series
            metrics[short] = queried_metric(name, both, is_range=self._is_range)
            metrics[short].notes += self._notes
        return Scrape("Prometheus's answer", metrics, self._others)


def _whole(value: Any) -> Any:
    if isinstance(value, Members):
        return {name: _whole(member) for name, member in value.parts}
    if not isinstance(value, Items):
        return value
    items = (_whole(item) for run in value.parts for item in run)
    if len(found := list(itertools.islice(items, MOST_CELLS + 1))) > MOST_CELLS:
        raise ValueError(TOO_LONG)
    return found


def _histogram(native: dict[str, Any]) -> Histogram:
    return term_of(*prometheus_buckets({"count": None, **native}, None))
