"""The histograms in an answer of Prometheus's HTTP API, to an instant query or to a range."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any

from tailfast._base.notes import Note
from tailfast._io.formats.json.outline import Outline
from tailfast._io.formats.json.scanner import Items, Members, Scanner, members_of
from tailfast._io.options import Options
from tailfast._io.scrapes import Labels, Metric, Scrape, unit_of
from tailfast._io.steps import Steps, over_the_range
from tailfast._summaries.buckets.prometheus import BUCKET_LABELS, prometheus_buckets
from tailfast._summaries.histogram import Histogram, term_of

_BUCKETS = re.compile(
    r"(?:data\.)?(?:result\.)?metric\.(?:le|vmrange)|(?:data\.)?result\.histograms?(?:\..*)?"
)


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
        self._found: dict[str, dict[Labels, Steps]] = defaultdict(lambda: defaultdict(Steps))
        self._warnings: list[str] = []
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
            for name, member in members_of(value):
                if name in ("data", "result"):
                    self.take(member)
                elif name == "metric":
                    raise ValueError("a series is too long to be read outside the whole answer")
                elif name == "error":
                    raise ValueError(f"Prometheus refused the query: {member!r:.300}")
                elif name == "warnings":
                    self._warnings += map(str, member)

    def _add(self, series: dict[str, Any]) -> None:
        labels = {str(name): str(value) for name, value in series["metric"].items()}
        name = labels.pop("__name__", "")
        bound = next((labels.pop(label) for label in BUCKET_LABELS if label in labels), None)
        one, many = ("histogram", "histograms") if bound is None else ("value", "values")
        if one not in series and many not in series:
            self._others += 1
            return
        self._is_range |= many in series
        points = series[many] if many in series else [series[one]]
        if "timestamps" in series:  # As VictoriaMetrics exports them.
            points = list(zip(series["timestamps"], points, strict=False))
        steps = self._found[name.removesuffix("_bucket")][frozenset(labels.items())]
        if bound is None:
            steps.add_native([(point[0], _histogram(point[1])) for point in points])
        else:
            steps.add_bucket(bound, points)

    def scrape(self) -> Scrape:
        if not self._found:
            raise ValueError("Prometheus found no buckets for the query; check its name and time")
        notes = [Note("warning", f"Prometheus warns: {text!r:.300}") for text in self._warnings]
        metrics = {}
        for name, series in self._found.items():
            if self._is_range:
                metric = over_the_range(series, are_raw=bool(name))
            else:
                # Any function or sum drops the name.
                metric = Metric({k: partial(Steps.last, one) for k, one in series.items()})
                metric.are_totals = bool(name) or None
            metric.unit, metric.notes = unit_of(None, name), metric.notes + notes
            metrics[name] = metric
        return Scrape("Prometheus's answer", metrics, self._others)


def _histogram(native: dict[str, Any]) -> Histogram:
    return term_of(*prometheus_buckets({"count": None, **native}, None))
