"""The logs and tables of known tools, as data: how to tell each, and its value, time and units.

A tool adds nothing that `pattern`, `column` and `unit` could not say.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

from tailfast._base.notes import Note
from tailfast._io.findings import Findings
from tailfast._io.options import Options
from tailfast._io.selection import find, folded


class Schema(NamedTuple):
    """What a tool's documentation says of its columns."""

    name: str | None = None  # What the report calls the file.
    values: Sequence[str] = ()  # The first of these that the file has is read unasked.
    units: Mapping[str, str] = {}  # By the name of a column, or of a metric.
    aliases: Mapping[str, Sequence[str]] = {}  # Plain names, each for the first that the file has.
    metric: str | None = None  # The one to read unasked, where each row names its own.
    # What a cell that lists several numbers stands for.
    lists: Mapping[str, Literal["sum", "first"]] = {}
    has_quotes: bool = True  # If not, a quotation mark is a character like any other.
    ends_in_prose: bool = False  # The last cell may hold the delimiter without quotes.
    caveat: Note | None = None

    def announce(self, findings: Findings) -> None:
        """Tell the user what the file was taken for."""
        findings.source = findings.source or self.name
        findings.remarks += filter(None, [self.caveat])

    def applied(self, names: Sequence[str], options: Options) -> Options:
        """Return `options` in terms of a file's own `names`, with the usual metric."""

        def own(name: str | None, *, is_value: bool = False) -> str | None:
            # ping calls its values "time", and may have times too, which are never the values.
            if name is None or (name in names and not (is_value and name == "time")):
                return name
            return next((other for other in self.aliases.get(name, ()) if other in names), name)

        column, metric = own(options.column, is_value=True), options.metric
        if self.metric and metric is None:
            chosen = {folded(options.by or ""), *(folded(test.column) for test in options.where)}
            if column is not None and find(column, names) is None:
                column, metric = None, column
            elif column is None and chosen.isdisjoint(["metric name", "metric"]):
                metric = self.metric
        where = tuple(test._replace(column=str(own(test.column))) for test in options.where)
        by, time = own(options.by), own(options.time)
        time = options.time if time in self.values else time
        return replace(options, column=column, metric=metric, where=where, by=by, time=time)


class Log(NamedTuple):
    """A kind of log line. The groups of `line` and of `fields` are its columns.

    Several short expressions run many times faster than a long one, and only if they are needed.
    """

    needle: bytes  # Every such log holds it, so most other files need no search.
    line: str
    schema: Schema
    fields: Sequence[str] = ()
    spans: Mapping[str, tuple[str, str]] = {}  # Columns that are one group less another.
    guess: str | None = None  # A field that only its place tells, which may be something else.
    # Other places of a field that is a total, so that the largest is right.
    rivals: Sequence[str] = ()


class Table(NamedTuple):
    """A kind of table, told by the names in its header, or else by the form of every row."""

    schema: Schema
    header: Sequence[str] = ()
    row: str | None = None
    names: Sequence[str] = ()  # Of the first columns, where there is no header.


def _in(unit: str, names: str) -> dict[str, str]:
    return dict.fromkeys(names.split(), unit)


_QUOTED = r'(?:[^"\\]|\\.)*'
_REQUEST = r'"(?P<method>[A-Z-]+) (?:https?://[^ ?"/]*)?(?P<path>[^ ?"]*)(?:\?(?P<query>[^ "]*))?'
_ACCESS_DAY = r"(?:\d\d?/[^/\s]+/\d{4}:|\d{4}-\d\d-\d\dT)"
_SECONDS = r"\d{1,6}\.\d{3}"  # As nginx writes its timers.
_ADDED = r'"(?: \d{3} [\d-]+)?(?: -)?\s+'
_GAP = r"[\s|\[]"
# Whole quotations, and all else but the date. Only from outside quotes do they reach the end.
_PIECE = rf'(?:[^"\\\[]|\[(?:\d{{0,3}}[^\d/"\\]|\d{{3}}[\da-f]:)|"{_QUOTED}")'
_TO_THE_END = rf'(?:(?:[|,\]]|\s+(?:[^m\s"\\]|m[^s"\\]|"{_QUOTED}")){_PIECE}*)?\s*$'
_FIRST, _LAST, _SECOND = "", "^.*", rf'{_GAP}(?:{_SECONDS}|"{_SECONDS}"){_PIECE}*?'
_NGINX_TIMERS = _in(
    "s",
    "request_time rt upstream_response_time upstream_time urt upstream_connect_time uct "
    "upstream_header_time uht",
)


def _nginx_timer(name: str, *places: str, form: str = _SECONDS) -> list[str]:
    """Match a timer, bare or in quotes of its own, but not within an agent or the like."""
    return [
        f"{place}{_GAP}{quote}(?P<{name}>{form}){quote}{_TO_THE_END}"
        for place in places
        for quote in ("", '"')
    ]


_ACCESS = Log(  # Apache's common and combined formats, which nginx and many others share.
    b'] "',
    rf'\[{_ACCESS_DAY}[^\]]*\] +"{_QUOTED}" \d{{3}} [\d-]',
    Schema(
        "an access log",
        ["rt", "request_time", "duration", "bytes"],
        _NGINX_TIMERS | {"bytes": "bytes"},
        lists=dict.fromkeys(_NGINX_TIMERS, "sum"),  # A request that went to several servers.
    ),
    [
        r'\[(?P<time>\d[^\]]*)\] +"',
        r'[^\\]" (?P<status>\d{3}) (?P<bytes>\d+|-)',
        rf"(?P<client>\S+) +\S+ +(?P<user>\S+) +\[{_ACCESS_DAY}",
        rf"\] +{_REQUEST}",
        rf'" \d{{3}} [\d-]+ "(?P<referer>{_QUOTED})" "(?P<agent>{_QUOTED})"',
        *_nginx_timer("request_time", _FIRST),
        *_nginx_timer("upstream_time", _SECOND, form=rf"{_SECONDS}(?:(?:,| :) {_SECONDS})*"),
        # Apache's %D, %T and %{ms}T look alike, so the unit stays unknown.
        rf"{_ADDED}(?P<duration>\d+(?:\.\d+)?(?: ?[nuµm]?s)?) *$",
        # Two decimals within quotes are nginx's gzip_ratio.
        rf'{_ADDED}"(?P<duration>\d+(?:\.\d(?:\d\d+)?|(?:\.\d+)? ?[nuµm]?s)?)" *$',
        rf'" \d{{3}} [\d-]+ (?P<duration>\d+) "{_QUOTED}" "{_QUOTED}" *$',
        r'" \d{3} [\d-]+ .*[\s/*](?P<last>\d+(?:\.\d+)?)[*\]]*(?: +[^\s"=]+)*? *$',
    ],
    guess="duration",
    rivals=_nginx_timer("request_time", _FIRST, _LAST, _SECOND),
)
_ENVOY = Log(  # Istio puts more fields after the flags.
    b'] "',
    r'\[(?P<time>\d{4}-\d\d-\d\dT[^\]]+)\] "[^"]*" (?P<status>\d+) (?P<flags>[A-Za-z,-]+) ',
    Schema(
        "Envoy's log",
        ["duration"],
        _in("ms", "duration upstream_time") | _in("bytes", "bytes received"),
    ),
    [
        rf"\] {_REQUEST}",
        r' (?P<received>\d+) (?P<bytes>\d+) (?P<duration>\d+|-) (?P<upstream_time>\d+|-) "',
        rf' [\d-]+ [\d-]+ "(?P<client>[^"]*)" "(?P<agent>{_QUOTED})" "[^"]*" "(?P<host>[^"]*)" '
        r'"(?P<upstream>[^"]*)"',
    ],
)
_HAPROXY_LINE = (
    r" \[(?P<time>\d\d/\w{3}/\d{4}:[\d:.]+)\] (?P<frontend>\S+) (?P<backend>[^\s/]+)/"
    r"(?P<server>\S+) "
)
_HAPROXY = Schema(
    "HAProxy's log",
    ["duration"],
    _in("ms", "duration request_time queue_time connect_time response_time") | {"bytes": "bytes"},
    {"Ta": ["duration"], "Tt": ["duration"], "TR": ["request_time"], "Tw": ["queue_time"]}
    | {"Tc": ["connect_time"], "Tr": ["response_time"]},
)


def _timers(names: str) -> str:
    """Match HAProxy's timers, in which -1 is a phase that was never reached."""
    return "".join(rf"(?:-1|(?P<{name}>\d+))/" for name in names.split()) + r"\+?(?P<duration>\d+)"


_HAPROXY_CLIENT = r"(?P<client>\S+):\d+ \[\d\d/"
_HAPROXY_HTTP = Log(
    b"] ",
    _HAPROXY_LINE
    + _timers("request_time queue_time connect_time response_time")
    + r" (?P<status>-?\d+) \+?(?P<bytes>\d+) ",
    _HAPROXY,
    [_HAPROXY_CLIENT, r" (?P<termination>\S{4}) \d+/\d+/", rf"[\d}}] {_REQUEST}"],
)
_HAPROXY_TCP = Log(
    b"] ",
    _HAPROXY_LINE + _timers("queue_time connect_time") + r" \+?(?P<bytes>\d+) (?P<termination>\S+)",
    _HAPROXY,
    [_HAPROXY_CLIENT],
)
_PING = Log(  # Its words may be translated, but not TTL; under a millisecond Windows writes <1ms.
    b"=",
    r"(?:(?:seq|req)=\d+\.? (?:.*(?:ttl|hlim)=\d+ [^\s=]+|time)=[\d.,]+ ?(?:ms|мс)(?: \(.*\))?"
    r"|[=<]\d+ ?[^\s\d]\S* TTL=\d+"
    r"|(?:::|(?::[\da-f]{1,4}){6})[\da-f:%]*(?: [^\s=:]*)?: [^\s=<]+ ?[=<]\d+ ?(?:ms|мс)) *$",
    Schema("ping's output", ["rtt"], {"rtt": "ms"}, {"time": ["rtt"]}),
    [
        r"[=<](?P<rtt>\d+(?:[.,]\d+)?) ?[^\s\d.,=][^\s=]*(?: TTL=\d+| \(.*\))? *$",
        r"^\[(?P<time>\d+\.\d+)\]",
        r"from (?P<host>\S+?)[:,]? ",
    ],
)
_JVM_GC = Log(  # Only the pauses: concurrent phases stop no thread, and others are part of a pause.
    b" Pause ",
    r"GC\((?P<id>\d+)\) (?:[YOy]: )?Pause (?P<kind>[A-Za-z]+(?: [A-Za-z]+)*) "
    r"(?:.* )?(?P<pause>\d+[.,]\d+ms) *$",
    Schema("a JVM's GC log", ["pause"], {}, {"time": ["uptime"], "duration": ["pause"]}),
    [r"\[(?P<time>\d{4}-\d\d-\d\dT[^\]]+)\]", r"\[(?P<uptime>\d+[.,]\d+)s *\]"],
)
_GATLING = Log(  # Each version has other fields before the name, and 2.1 has four times.
    b"REQUEST\t",
    r"REQUEST\t(?:[^\t]*\t)*?(?P<name>[^\t]*)\t(?P<time>\d{13})\t(?:\d{13}\t\d{13}\t)?"
    r"(?P<end>\d{13})\t(?P<status>OK|KO)",
    Schema("Gatling's log", ["duration"], {"duration": "ms"}),
    spans={"duration": ("end", "time")},
)
_JMETER_XML = Log(  # A sample's own parts are indented.
    b"ample ",
    r'^<(?:httpSample|sample) (?:[^>]* )?t="(?P<elapsed>\d+)"',
    Schema(
        "JMeter's results",
        ["elapsed"],
        _in("ms", "elapsed lt ct") | {"by": "bytes"},
        {"time": ["ts"], "label": ["lb"], "status": ["rc"], "bytes": ["by"], "success": ["s"]},
    ),
)
# Of those that match equally many lines, the first is taken.
LOGS = [_ENVOY, _ACCESS, _HAPROXY_HTTP, _HAPROXY_TCP, _PING, _JVM_GC, _GATLING, _JMETER_XML]

K6_UNITS = _in("bytes", "data_sent data_received") | _in(
    "ms",
    "http_req_duration http_req_blocked http_req_connecting http_req_tls_handshaking "
    "http_req_sending http_req_waiting http_req_receiving iteration_duration group_duration "
    "grpc_req_duration ws_connecting ws_ping ws_session_duration",
)
_JMETER = Schema(
    "JMeter's results",
    ["elapsed"],
    _in("ms", "elapsed Latency Connect IdleTime") | _in("bytes", "bytes sentBytes"),
    {"time": ["timeStamp"], "status": ["responseCode"]},
)
_TSHARK_TIMES = "http.time dns.time tcp.analysis.ack_rtt smb2.time tcp.time_delta frame.time_delta "
_TSHARK_TIMES += "frame.time_delta_displayed"
_TSHARK_SIZES = "frame.len ip.len tcp.len udp.length"
_TSHARK = Schema(
    "tshark's fields",
    ["icmp.resptime", *_TSHARK_TIMES.split(), *_TSHARK_SIZES.split()],
    _in("s", _TSHARK_TIMES) | _in("bytes", _TSHARK_SIZES) | {"icmp.resptime": "ms"},
    {"time": ["frame.time_epoch", "frame.time_relative", "frame.time"], "bytes": ["frame.len"]},
    # A packet may hold a field twice, as an ICMP error does the length of the packet it quotes.
    lists=dict.fromkeys(f"{_TSHARK_TIMES} ip.len tcp.len udp.length".split(), "first"),
)
_VEGETA = Schema(
    "vegeta's results",
    ["latency"],
    {"latency": "ns"} | _in("bytes", "bytes bytes_in bytes_out"),
    {"time": ["timestamp"], "status": ["code"], "bytes": ["bytes_in"]},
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
    _in("bytes", "orig_bytes resp_bytes orig_ip_bytes resp_ip_bytes total_bytes seen_bytes")
    | _in("bytes", "request_body_len response_body_len"),
    {"time": ["ts"], "status": ["status_code"], "path": ["uri"]},
    has_quotes=False,
)
TABLES = [
    Table(_JMETER, header=["timeStamp", "elapsed"]),
    Table(
        _JMETER,
        row=r"\d{13},\d+,.*,(?:text|bin)?,(?:true|false)(?:,.*)?",
        names=["timeStamp", "elapsed", "label", "responseCode", "responseMessage", "threadName"],
    ),
    Table(
        Schema(
            "k6's results",
            ["metric_value"],
            K6_UNITS,
            {"time": ["timestamp"]},
            metric="http_req_duration",
        ),
        header=["metric_name", "timestamp", "metric_value"],
    ),
    Table(_VEGETA, header=["latency", "bytes_out", "bytes_in"]),
    Table(
        _VEGETA,
        row=r"\d{19},\d{1,3},\d+,\d+,\d+,.*,.*",
        names="time status latency bytes_out bytes error body attack seq method url".split(),  # noqa: SIM905
    ),
    Table(
        Schema(
            "hey's results",
            ["response-time"],
            {"response-time": "s"},
            {"time": ["offset"], "status": ["status-code"]},
        ),
        header=["response-time", "DNS+dialup"],
    ),
    Table(
        Schema(
            "ghz's results",
            ["duration (ms)"],
            aliases={"duration": ["duration (ms)"]},
            ends_in_prose=True,
        ),
        header=["duration (ms)", "status", "error"],
    ),
    Table(  # ab -g
        Schema(
            "ab's results", ["ttime"], _in("ms", "ctime dtime ttime wait"), {"time": ["seconds"]}
        ),
        header=["starttime", "seconds", "ctime", "dtime", "ttime", "wait"],
    ),
    Table(
        _FIO._replace(caveat=_AVERAGES), row=r"\d+, \d+, [012], 0(?:, \w+){1,3}", names=_FIO_NAMES
    ),
    Table(_FIO, row=rf"{_FIO_ROW}(?:, \w+){{1,3}}", names=_FIO_NAMES),
    # Four columns are older than the change from microseconds to nanoseconds, or not much newer.
    Table(_FIO._replace(units={"time": "ms", "bytes": "bytes"}), row=_FIO_ROW, names=_FIO_NAMES),
    Table(ZEEK._replace(units={**ZEEK.units, **_in("s", "duration rtt")}), header=["ts", "uid"]),
    *(Table(_TSHARK, header=[name]) for name in _TSHARK.values),
]
# fio's logs of bandwidth and of operations differ from those of latency only in the file's name.
FIO_RATES = Table(
    Schema("fio's log of rates", ["value"], {"time": "ms"}),
    names=["time", "value", *_FIO_NAMES[2:]],
)
# IIS, CloudFront and others name their fields as the W3C does, but differ in the unit of time.
W3C = Schema(
    "a W3C log",
    ["time-taken"],
    _in("bytes", "sc-bytes cs-bytes"),
    {"status": ["sc-status"], "path": ["cs-uri-stem"], "bytes": ["sc-bytes"]},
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
    r"^summary = +\d+ in ": "JMeter's summary; read the file that jmeter -l FILE writes",
    r"\[gc *\] GC\(\d+\) (?:Garbage|M..or) Collection": (
        "a GC log without its pauses; run the JVM with -Xlog:gc*"
    ),
}
_HEADERS = [(set(map(folded, tool.header)), tool.schema) for tool in TABLES if tool.header]
_MOST_COLUMNS = 100


def schema_of(names: Sequence[str]) -> Schema | None:
    """Return what is known of the table that has this header, in the header's own spelling."""
    own = {folded(name): name for name in names[:_MOST_COLUMNS]}
    schema = next((schema for header, schema in _HEADERS if header <= own.keys()), None)
    if schema is None:
        return None

    def spelt(name: str) -> str:
        return own.get(folded(name), name)

    return schema._replace(
        values=list(map(spelt, schema.values)),
        units={spelt(name): unit for name, unit in schema.units.items()},
        aliases={name: list(map(spelt, them)) for name, them in schema.aliases.items()},
        lists={spelt(name): rule for name, rule in schema.lists.items()},
    )
