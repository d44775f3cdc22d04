"""The formats of known tools' tables, and the reports of tools that hold no sample."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from tailfast._base.notes import Note
from tailfast._io.parsing.names import folded
from tailfast._io.tools.indicators import (
    Indicator,
    error_text,
    http_failure,
    http_upgrade,
    success_flag,
)
from tailfast._io.tools.nesting import JMeterNesting
from tailfast._io.tools.schema import Schema, in_unit


class Table(NamedTuple):
    """A kind of table, told by the names in its header, or else by the form of every row."""

    schema: Schema
    header: Sequence[str] = ()
    row: str | None = None
    names: Sequence[str] = ()  # Of the first columns, where there is no header.


_K6_UNITS = in_unit(
    "bytes", "data_sent data_received browser_data_sent browser_data_received"
) | in_unit(
    "ms",
    "http_req_duration http_req_blocked http_req_connecting http_req_tls_handshaking "
    "http_req_sending http_req_waiting http_req_receiving iteration_duration group_duration "
    "grpc_req_duration ws_connecting ws_ping ws_session_duration browser_http_req_duration "
    "browser_web_vital_lcp browser_web_vital_fcp browser_web_vital_fid browser_web_vital_inp "
    "browser_web_vital_ttfb",
)
K6 = Schema(
    "k6's results",
    ["metric_value"],
    _K6_UNITS,
    {"time": ["timestamp"]},
    metric="http_req_duration",
    # A script may switch the first off. To gRPC, the status 0 is success.
    failures=[
        success_flag("expected_response"),
        error_text("error"),
        Indicator("status", r"5\d\d|[1-9]|1[0-6]", "{} is 5xx or an error of gRPC"),
    ],
)
JMETER_FAILURES = [
    success_flag("success"),
    Indicator("status", r"5\d\d|Non HTTP.*", "{} is 5xx or no answer"),
]
GHZ_FAILURES = [Indicator("status", "(?!OK$).+", "{} is not OK")]
_JMETER = Schema(
    "JMeter's results",
    ["elapsed"],
    in_unit("ms", "elapsed Latency Connect IdleTime") | in_unit("bytes", "bytes sentBytes"),
    {"time": ["timeStamp"], "status": ["responseCode"]},
    failures=JMETER_FAILURES,
    nesting=JMeterNesting,
)
_TSHARK_TIMES = "http.time dns.time tcp.analysis.ack_rtt smb2.time tcp.time_delta frame.time_delta "
_TSHARK_TIMES += "frame.time_delta_displayed"
_TSHARK_SIZES = "frame.len ip.len tcp.len udp.length"
_TSHARK = Schema(
    "tshark's fields",
    ["icmp.resptime", *_TSHARK_TIMES.split(), *_TSHARK_SIZES.split()],
    in_unit("s", _TSHARK_TIMES) | in_unit("bytes", _TSHARK_SIZES) | {"icmp.resptime": "ms"},
    {"time": ["frame.time_epoch", "frame.time_relative", "frame.time"], "bytes": ["frame.len"]},
    # A packet may hold a field twice, as an ICMP error does the length of the packet it quotes.
    lists=dict.fromkeys(f"{_TSHARK_TIMES} ip.len tcp.len udp.length".split(), "first"),
)
VEGETA = Schema(
    "vegeta's results",
    ["latency"],
    {"latency": "ns"} | in_unit("bytes", "bytes bytes_in bytes_out"),
    {"time": ["timestamp"], "status": ["code"], "bytes": ["bytes_in"]},
    failures=[Indicator("status", r"0|[145]\d\d", "{} is not 2xx or 3xx"), error_text("error")],
)
_FIO = Schema("fio's log", ["latency"], {"time": "ms", "latency": "ns", "bytes": "bytes"})
_AVERAGES = Note(
    "averages",
    "A block size of 0 shows that each row sums up a window (log_avg_msec), so the tail is not "
    "that of single operations.",
)
_FIO_NAMES = ["time", "latency", "direction", "bytes"]
_FIO_ROW = r"\d+, \d+, [012], (?:0|512|\d{4,})"
# Zeek's own header gives the names, and says which are intervals, in seconds.
ZEEK = Schema(
    "Zeek's log",
    ["duration", "rtt"],
    in_unit("bytes", "orig_bytes resp_bytes orig_ip_bytes resp_ip_bytes total_bytes seen_bytes")
    | in_unit("bytes", "request_body_len response_body_len"),
    {"time": ["ts"], "status": ["status_code"], "path": ["uri"]},
    has_quotes=False,
    failures=[http_failure("status_code")],
)
TABLES = [
    Table(_JMETER, header=["timeStamp", "elapsed"]),
    Table(
        _JMETER,
        row=r"\d{13},\d+,.*,(?:text|bin)?,(?:true|false)(?:,.*)?",
        names=[
            *("timeStamp", "elapsed", "label", "responseCode", "responseMessage", "threadName"),
            *("dataType", "success"),
        ],
    ),
    Table(K6, header=["metric_name", "timestamp", "metric_value"]),
    Table(VEGETA, header=["latency", "bytes_out", "bytes_in"]),
    Table(
        VEGETA,
        row=r"\d{19},\d{1,3},\d+,\d+,\d+,.*,.*",
        names="time status latency bytes_out bytes error body attack seq method url".split(),  # noqa: SIM905
    ),
    Table(
        Schema(
            "hey's results",
            ["response-time"],
            in_unit("s", "response-time DNS+dialup DNS Request-write Response-delay Response-read"),
            {"time": ["offset"], "status": ["status-code"]},
            failures=[http_failure("status")],
            caveat=Note(
                "unrecorded",
                "hey writes no row for a request that got no answer, so timeouts and refused "
                "connections are not counted; compare the rows with its -n.",
            ),
        ),
        header=["response-time", "DNS+dialup"],
    ),
    Table(
        Schema(
            "ghz's results",
            ["duration (ms)"],
            aliases={"duration": ["duration (ms)"]},
            ends_in_prose=True,
            failures=GHZ_FAILURES,
        ),
        header=["duration (ms)", "status", "error"],
    ),
    Table(  # As a listener of Locust's request event writes them.
        Schema(
            "Locust's requests",
            ["response_time"],
            {"response_time": "ms", "response_length": "bytes"},
            {"time": ["start_time", "timestamp"]},
            failures=[
                success_flag("success"),
                error_text("exception"),
                error_text("error"),
                http_failure("status_code"),
            ],
        ),
        header=["request_type", "name", "response_time", "response_length"],
    ),
    Table(  # ab -g
        Schema(
            "ab's results",
            ["ttime"],
            in_unit("ms", "ctime dtime ttime wait"),
            {"time": ["seconds"]},
            caveat=Note(
                "unrecorded", "ab -g does not say which requests failed; its report counts them."
            ),
        ),
        header=["starttime", "seconds", "ctime", "dtime", "ttime", "wait"],
    ),
    Table(
        _FIO._replace(caveat=_AVERAGES), row=r"\d+, \d+, [012], 0(?:, \w+){1,3}", names=_FIO_NAMES
    ),
    Table(_FIO, row=rf"{_FIO_ROW}(?:, \w+){{1,3}}", names=_FIO_NAMES),
    # Four columns are older than the change from microseconds to nanoseconds, or not much newer.
    Table(_FIO._replace(units={"time": "ms", "bytes": "bytes"}), row=_FIO_ROW, names=_FIO_NAMES),
    Table(
        ZEEK._replace(units={**ZEEK.units, **in_unit("s", "duration rtt")}), header=["ts", "uid"]
    ),
    *(Table(_TSHARK, header=[name]) for name in _TSHARK.values),
]
# fio's logs of bandwidth and of operations differ from those of latency only in the file's name.
FIO_RATES = Table(
    Schema("fio's log of rates", ["value"], {"time": "ms"}),
    names=["time", "value", *_FIO_NAMES[2:]],
)
# IIS, CloudFront and others name their fields as the W3C does, but differ in the unit of time.
_W3C = Schema(
    "a W3C log",
    ["time-taken"],
    in_unit("bytes", "sc-bytes cs-bytes"),
    {"status": ["sc-status"], "path": ["cs-uri-stem"], "bytes": ["sc-bytes"]},
    failures=[http_failure("status")],
    non_requests={"upgraded": http_upgrade("status")},
)
# Reports that hold a few figures and no sample: how to tell each, and what to read in its place.
SUMMARIES = {
    r"^Latencies +\[|^Bucket +# +% +Histogram": (
        "vegeta's report; read what vegeta encode --to csv, or report -type=hdrplot, prints"
    ),
    r"^[^\w\n]*http_req_duration\.*: avg=": "k6's summary; read what k6 run --out csv=FILE writes",
    r"^Latency distribution:": "ghz's or hey's summary; read what ghz -O csv or hey -o csv prints",
    r"^ +Thread Stats +Avg": "wrk's summary; read the whole table that wrk2 --latency prints",
    r"^ +c?lat percentiles \(": "fio's summary; read the log that fio --write_lat_log writes",
    r"^\d+ packets transmitted, 0 (?:packets )?received|Received = 0, Lost = \d+ \(100%": (
        "the output of a ping that got no reply"
    ),
    r"^summary = +\d+ in ": "JMeter's summary; read the file that jmeter -l FILE writes",
    r"^T: ?\d+ \( *\d+\) P: ?\d+ I:": (
        "cyclictest's summary; read what cyclictest -q -h 1000 prints"
    ),
    r"\[gc *\] GC\(\d+\) (?:Garbage|M..or) Collection": (
        "a GC log without its pauses; run the JVM with -Xlog:gc*"
    ),
}
_HEADERS = [(set(map(folded, tool.header)), tool.schema) for tool in TABLES if tool.header]
_MOST_COLUMNS = 100


def w3c_schema(head: str) -> Schema:
    """Return what is known of a W3C log that begins so."""
    is_iis = re.search(r"(?m)^#Software: Microsoft (?:Internet Information|HTTP)", head)
    unit = "ms" if is_iis else "s" if re.search(r"(?m)^#Fields:.* x-edge-location", head) else None
    return _W3C._replace(units={**_W3C.units, "time-taken": unit}) if unit else _W3C


def schema_of(names: Sequence[str]) -> Schema | None:
    """Return what is known of the table that has this header, in the header's own spelling."""
    own = {folded(name): name for name in names[:_MOST_COLUMNS]}
    schema = next((schema for header, schema in _HEADERS if header <= own.keys()), None)
    if schema is None:
        return None

    def spelt(name: str) -> str:
        return own.get(folded(name), name)

    aliases = {name: [name] for name in schema.indicator_columns} | dict(schema.aliases)
    return schema._replace(
        values=list(map(spelt, schema.values)),
        units={spelt(name): unit for name, unit in schema.units.items()},
        aliases={name: list(map(spelt, them)) for name, them in aliases.items()},
        lists={spelt(name): rule for name, rule in schema.lists.items()},
    )
