"""The JSON of known tools, as data: how to tell each, and its value, time and units.

Fields are named by how they end, as ``latency`` for ``details.latency``.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from tailfast._io.formats.json.paths import Path
from tailfast._io.formats.json.scanner import Hook
from tailfast._io.formats.json.spans import SPELLINGS, with_duration
from tailfast._io.tools.indicators import Indicator, http_failure, http_upgrade
from tailfast._io.tools.schema import Schema, of_means
from tailfast._io.tools.tables import GHZ_FAILURES, K6, VEGETA, ZEEK


class Tool(NamedTuple):
    """A kind of JSON, told by having all of its `signature` among its fields."""

    signature: Sequence[str]
    schema: Schema = Schema()
    metric: str | None = None  # The field that says what each value measures.
    declaration: tuple[str, str] | None = None  # A field and its cell in records with no value.
    # The fields with which a record declares a metric's name and kind, and each kind's unit.
    declares: tuple[Path, Path, Mapping[str, str]] | None = None
    hook: Hook | None = None  # Sees each object, and may add fields.
    whole: Sequence[str] = ()  # Arrays whose items the hook must see, however long.
    advice: str | None = None  # For a file that lacks the values, if no column is asked for.


def _with_known_time(node: dict[str, Any]) -> dict[str, Any]:
    if "startedDateTime" in node and node.get("time") == b"-1":  # The request never ended.
        node["time"] = None
    return node


def _with_points(node: dict[str, Any]) -> dict[str, Any]:
    if "metric" in node and "value" in node:
        node["values"] = [node.pop("value")]
    return node


_SPAN_NAMES = {
    "service": ["service.name"],
    "path": ["url.path", "http.target"],
    "status": ["http.response.status_code", "http.status_code", "status.code"],
}
_HAR_PHASES = ("blocked", "dns", "connect", "ssl", "send", "wait", "receive")
_ZEEK = ZEEK._replace(units={**ZEEK.units, "duration": "s", "rtt": "s"})

TOOLS = [
    Tool(  # k6 run --out json
        ["metric", "type", "data.time", "data.value"],
        K6._replace(values=["data.value"], aliases={"path": ["url"]}),
        metric="metric",
        declaration=("type", "Metric"),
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
        VEGETA._replace(aliases={**VEGETA.aliases, "path": ["url"]}),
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
            failures=GHZ_FAILURES,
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
            # It is null for a process that a signal ended.
            failures=[Indicator("exit_codes", "(?!0$).*", "the exit code is not 0")],
        ),
        metric="results.command",
    ),
    Tool(  # pytest --benchmark-json
        ["benchmarks.name", "benchmarks.stats.rounds"],
        Schema(
            "pytest-benchmark's results",
            ["benchmarks.stats.data"],
            {"benchmarks.stats.data": "s"},
            caveats=of_means("stats.iterations"),
        ),
        metric="benchmarks.name",
        advice="the single rounds were not saved; run pytest with --benchmark-json=FILE or "
        "--benchmark-save-data",
    ),
    Tool(  # An HTTP Archive, as browsers save it.
        ["log.entries.startedDateTime"],
        Schema(
            "a HAR file",
            ["log.entries.time"],
            {f"timings.{phase}": "ms" for phase in _HAR_PHASES} | {"log.entries.time": "ms"},
            {
                "time": ["entries.startedDateTime"],
                "status": ["response.status"],
                "path": ["request.url"],
            },
            failures=[http_failure("response.status")],
            non_requests={"upgraded": http_upgrade("response.status")},
        ),
        hook=_with_known_time,
    ),
    Tool(
        ["rt_test_version:", "num_threads"],
        advice="cyclictest's JSON has no overflows; read what cyclictest -q -h 1000 prints",
    ),
    *(Tool(["ts", field], _ZEEK) for field in ("id.orig_h", "fuid")),
    *(
        Tool(
            [f"spans.{start}"],
            Schema(
                "OTLP spans",
                ["spans.duration"],
                {"spans.duration": "ns", "spans.self_time": "ns"},
                {"time": [start], **_SPAN_NAMES},
                failures=[Indicator("spans.failed", "true", "the span's status is an error")],
                like_values=("spans.duration", "spans.self_time"),
            ),
            hook=with_duration,
            whole=["spans"],
        )
        for start, *_ in SPELLINGS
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


def tool_of(names: Sequence[str], hook: Hook | None = None) -> Tool | None:
    """Return the tool that writes these fields, with another `hook` if one is given."""
    tool = next((t for t in TOOLS if all(ending_in(field, names) for field in t.signature)), None)
    return tool._replace(hook=hook) if tool and hook else tool


def ending_in(end: str, names: Sequence[str]) -> list[str]:
    """Return the fields that `end` may name."""
    return [name for name in names if name == end or name.endswith(f".{end}")]
