"""The results that JMH writes with -rf json, as a row for each value."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from tailfast._base.notes import Note
from tailfast._io.arrow.cells import floats, repeated, texts
from tailfast._io.findings import Findings
from tailfast._io.formats.json.outline import Outline
from tailfast._io.formats.json.scanner import Items, Scanner, exact_decoder, in_full
from tailfast._io.formats.tables.columnar import table_batches
from tailfast._io.options import Options
from tailfast._io.rows.batches import Batch
from tailfast._io.tools.indicators import Indicator
from tailfast._io.tools.schema import Schema

_MEANS = "Each value is the mean time of the many calls in one iteration{}, so the tail is that of "
_MEANS += "means; JMH's mode 'sample' times single calls."
_SCHEMA = Schema(
    "JMH's results",
    ["score"],
    aliases=dict.fromkeys(["primaryMetric.rawData", "primaryMetric.rawDataHistogram"], ("score",)),
    caveats={
        Note("averages", _MEANS.format("")): Indicator("mode", "avgt"),
        Note("averages", _MEANS.format(", the threads over their throughput")): Indicator(
            "mode", "thrpt"
        ),
    },
    roles={"run": "fork", "counts": "count"},
    metric_columns=["name"],
)
_UNIT = re.compile(r"(ns|us|ms|s|min)/op|ops/(ns|us|ms|s|min)")


def is_jmh(outline: Outline, options: Options) -> bool:
    """Whether these are JMH's results, and no other field of them is asked for."""
    is_other = options.column not in (None, "score", *_SCHEMA.aliases)
    return {"benchmark", "mode", "primaryMetric.score"} <= set(outline.names) and not is_other


def read_jmh(blocks: Iterator[bytes], options: Options, findings: Findings) -> Iterator[Batch]:
    """Yield each benchmark's values as times, with its forks as their runs."""
    outermost = in_full(Items(Scanner(blocks, exact_decoder()).runs()))
    results = [one for item in outermost for one in (item if type(item) is list else [item])]
    try:
        names = _names(results)
        if len(meant := [n for n in names if n.endswith(f".{options.metric}")]) == 1:
            options = replace(options, metric=meant[0])
        parameters = list(dict.fromkeys(name for one in results for name in one.get("params", ())))
        has_counts = any(
            "rawDataHistogram" in one["primaryMetric"] and options.metric in (None, name)
            for one, name in zip(results, names, strict=True)
        )
        tables = [
            _table(*pair, parameters, has_counts) for pair in zip(results, names, strict=True)
        ]
    except (AttributeError, KeyError, IndexError, TypeError):
        raise ValueError("a benchmark is not as JMH writes them") from None
    if not any(map(len, tables)):
        raise ValueError("JMH saved no single iterations; leave out -Djmh.json.rawData=false")
    if options.grouping:  # Its groups and sides then share one unit.
        options = replace(options, unit=options.unit or _unit_of(results[0]))
    return table_batches(tables[0].schema, iter(tables), options, findings, _SCHEMA)


def _names(results: list[Any]) -> list[str]:
    """Tell the results apart: by their benchmark, its parameters, and the mode if that differs."""
    modes = Counter(name for name, _ in {(one["benchmark"], one["mode"]) for one in results})
    return [
        ":".join(
            [
                one["benchmark"],
                *(f"{name}={_text(value)}" for name, value in one.get("params", {}).items()),
                *[one["mode"]] * (modes[one["benchmark"]] > 1),
            ]
        )
        for one in results
    ]


def _unit_of(result: Any) -> str:
    if not (unit := _UNIT.fullmatch(written := result["primaryMetric"]["scoreUnit"])):
        raise ValueError(f"JMH's unit {written!r:.40} is not that of a time or of a throughput")
    return str(unit[1] or unit[2])


def _table(result: Any, name: str, parameters: list[str], has_counts: bool) -> Any:
    primary = result["primaryMetric"]
    forks = primary.get("rawDataHistogram") or [
        [[[score, 1]] for score in fork] for fork in primary.get("rawData", ())
    ]
    rows = [
        (fork_number, number, float(pair[0]), float(pair[1]))
        for fork_number, fork in enumerate(forks, 1)
        for number, iteration in enumerate(fork, 1)
        for pair in iteration
    ]
    fork, iteration, scores, counts = np.array(rows, float).reshape(-1, 4).T.copy()
    if primary["scoreUnit"].startswith("ops/"):  # A larger value must be a worse one.
        scores = float(result.get("threads", 1)) / np.where(scores > 0, scores, np.nan)
    labels = {own: result.get("params", {}).get(own) for own in parameters}
    labels |= {own: result.get(own) for own in ("benchmark", "mode", "threads")}
    labels |= {"name": name, "unit": _unit_of(result)}
    columns = {own: repeated(_text(label), scores.size) for own, label in labels.items()}
    columns |= {"fork": texts(fork.astype(int).tolist()), "score": floats(scores)}
    columns |= {"iteration": texts(iteration.astype(int).tolist())}
    return pa.record_batch(columns | ({"count": floats(counts)} if has_counts else {}))


def _text(value: Any) -> str | None:
    return value.decode() if type(value) is bytes else None if value is None else str(value)
