"""The JSON of known tools, as data: how to tell each, and its value, time and units.

Fields are named by how they end, as ``latency`` for ``details.latency``.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from tailfast._io.formats.json.otlp import with_plain_attributes
from tailfast._io.formats.json.paths import Path
from tailfast._io.formats.json.scanner import Hook
from tailfast._io.tools.schema import Schema
from tailfast._io.tools.tables import K6_UNITS, ZEEK


class Tool(NamedTuple):
    """A kind of JSON, told by having all the `signs` among its fields."""

    signs: Sequence[str]
    schema: Schema = Schema()
    metric: str | None = None  # The field that says what each value measures.
    only: tuple[str, str] | None = None  # A field and its cell in the records that hold values.
    # The fields with which a record declares a metric's name and kind, and each kind's unit.
    declares: tuple[Path, Path, Mapping[str, str]] | None = None
    hook: Hook | None = None  # Sees each object, and may add fields.
    whole: Sequence[str] = ()  # Arrays whose items the hook must see, however long.
    advice: str | None = None  # For a file that lacks the values, if no column is asked for.


def _with_duration(node: dict[str, Any]) -> dict[str, Any]:
    for start, end in _SPAN_ENDS:
        if start in node:
            try:  # As whole numbers, because a float rounds these times to 256 ns.
                first, last = int(node[start]), int(node[end])
                node["duration"] = b"%d" % (last - first) if 0 < first <= last else None
            except (KeyError, TypeError, ValueError):
                node["duration"] = None
    return with_plain_attributes(node)


def _with_points(node: dict[str, Any]) -> dict[str, Any]:
    if "metric" in node and "value" in node:
        node["values"] = [node.pop("value")]
    return node


_SPAN_ENDS = [("startTimeUnixNano", "endTimeUnixNano")]
_SPAN_ENDS += [("start_time_unix_nano", "end_time_unix_nano")]
_SPAN_NAMES = {
    "service": ["service.name"],
    "path": ["url.path", "http.target"],
    "status": ["http.response.status_code", "http.status_code", "status.code"],
}
_ZEEK = ZEEK._replace(units={**ZEEK.units, "duration": "s", "rtt": "s"})

TOOLS = [
    Tool(  # k6 run --out json
        ["metric", "type", "data.time", "data.value"],
        Schema(
            "k6's results", ["data.value"], K6_UNITS, {"path": ["url"]}, metric="http_req_duration"
        ),
        metric="metric",
        only=("type", "Point"),
        declares=(("data", "name"), ("data", "contains"), {"time": "ms", "data": "bytes"}),
    ),
    *(
        Tool(
            [f"metrics.data_sent.{rate}"],
            advice="k6's summary holds no single requests; run k6 with --out json=FILE",
        )
        for rate in ("rate", "values.rate")
    ),
    Tool(  # vegeta encode
        ["code", "timestamp", "latency", "bytes_out", "bytes_in"],
        Schema(
            "vegeta's results",
            ["latency"],
            {"latency": "ns", "bytes_in": "bytes", "bytes_out": "bytes"},
            {"time": ["timestamp"], "status": ["code"], "bytes": ["bytes_in"], "path": ["url"]},
        ),
    ),
    Tool(
        ["latencies.99th", "requests"],
        advice="vegeta's report holds no single requests; read what vegeta encode writes",
    ),
    Tool(  # ghz --format json
        ["rps", "fastest", "slowest", "average"],
        Schema(
            "ghz's results",
            ["details.latency"],
            {"details.latency": "ns"},
            {"time": ["details.timestamp"]},
        ),
        advice="this report of ghz has no details, which are its single calls",
    ),
    Tool(  # hyperfine --export-json
        ["results.command", "results.times"],
        Schema(
            "hyperfine's results",
            ["results.times"],
            {"results.times": "s", "results.memory_usage_byte": "bytes"},
            {"status": ["exit_codes"]},
        ),
        metric="results.command",
    ),
    Tool(  # pytest --benchmark-json
        ["benchmarks.name", "benchmarks.stats.rounds"],
        Schema(
            "pytest-benchmark's results", ["benchmarks.stats.data"], {"benchmarks.stats.data": "s"}
        ),
        metric="benchmarks.name",
        advice="the single rounds were not saved; run pytest with --benchmark-json=FILE or "
        "--benchmark-save-data",
    ),
    *(Tool(["ts", sign], _ZEEK) for sign in ("id.orig_h", "fuid")),
    *(
        Tool(
            [f"spans.{start}"],
            Schema(
                "OTLP spans",
                ["spans.duration"],
                {"spans.duration": "ns"},
                {"time": [start], **_SPAN_NAMES},
            ),
            hook=_with_duration,
            whole=["spans"],
        )
        for start, _ in _SPAN_ENDS
    ),
    Tool(  # Prometheus's answer, if it has no buckets.
        ["data.resultType"],
        Schema("Prometheus's answer", aliases={"value": ["values.2"], "time": ["values.1"]}),
        metric="metric.__name__",
        hook=_with_points,
        advice="no series in Prometheus's answer has buckets; keep their label, as in "
        "'sum by (le) (increase(NAME_bucket[1h]))', or fit the points of a gauge as the column "
        "'value'",
    ),
]


def tool_of(names: Sequence[str]) -> Tool | None:
    """Return the tool that writes these fields."""
    return next((t for t in TOOLS if all(ending_in(sign, names) for sign in t.signs)), None)


def ending_in(end: str, names: Sequence[str]) -> list[str]:
    """Return the fields that `end` may name."""
    return [name for name in names if name == end or name.endswith(f".{end}")]
