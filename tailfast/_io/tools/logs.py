"""The formats of known logs: web servers, ping, the JVM, load testers and benchmarks."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from tailfast._base.notes import Note
from tailfast._io.tools.indicators import Indicator, exit_code, http_failure, http_upgrade
from tailfast._io.tools.nesting import JMeterNesting, NestedPauses
from tailfast._io.tools.ping import PingLosses
from tailfast._io.tools.schema import Schema, in_unit, of_means
from tailfast._io.tools.tables import JMETER_FAILURES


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
    has_timers: bool = False  # Those of nginx, in any order.
    carried: Sequence[str] = ()  # Fields on lines of their own, which hold for the rows below.
    replacements: Mapping[
        str, tuple[str, str]
    ] = {}  # For a column, an expression and its replacement.
    needs_next: bytes | None = None  # What a line that holds this is, only the next row shows.
    # The text before the status, where only a line with an unusual one can have any indicator.
    before_status: str | None = None
    losses: type[PingLosses] | None = None


_QUOTED = r'(?:[^"\\]|\\.)*'
_REQUEST = r'"(?P<method>[A-Z-]+) (?:https?://[^ ?"/]*)?(?P<path>[^ ?"]*)(?:\?(?P<query>[^ "]*))?'
_ACCESS_DAY = r"(?:\d\d?/[^/\s]+/\d{4}:|\d{4}-\d\d-\d\dT)"
SECONDS = r"\d{1,6}\.\d{3}"  # As nginx writes its timers.
_TRIES = rf"{SECONDS}(?:(?:,| :) (?:{SECONDS}|-))*"  # A request that went to several servers.
_ADDED = r'"(?: \d{3} [\d-]+)?(?: -)?\s+'
_GAP = r"[\s|\[]"
# Whole quotations, and all else but the date. Only from outside quotes do they reach the end.
_PIECE = rf'(?:[^"\\\[]|\[(?:\d{{0,3}}[^\d/"\\]|\d{{3}}[\da-f]:)|"{_QUOTED}")'
_TO_THE_END = rf'(?:(?:[|,\]]|\s+(?:[^m\s"\\]|m[^s"\\]|"{_QUOTED}")){_PIECE}*)?\s*$'
_TIMER = rf'{_GAP}(?:{_TRIES}|"(?:-(?:,| :) )*{_TRIES}")'
FROM_FIRST_TIMER = f"(?P<timers>{_TIMER}{_TO_THE_END})"
_NGINX_TIMERS = in_unit(
    "s",
    "request_time rt upstream_response_time upstream_time urt upstream_connect_time uct "
    "upstream_header_time uht",
)


def _nginx_timer(name: str, place: str = "") -> list[str]:
    """Match a timer, bare or in quotes of its own, but not within an agent or the like."""
    return [f"{place}{_GAP}{quote}(?P<{name}>{_TRIES}){quote}{_TO_THE_END}" for quote in ("", '"')]


_ACCESS = Log(  # Apache's common and combined formats, which nginx and many others share.
    b'] "',
    rf'\[{_ACCESS_DAY}[^\]]*\] +"{_QUOTED}" \d{{3}} [\d-]',
    Schema(
        "an access log",
        ["rt", "request_time", "duration", "bytes"],
        _NGINX_TIMERS | {"bytes": "bytes"},
        lists=dict.fromkeys(_NGINX_TIMERS, "sum"),
        failures=[http_failure("status")],
        non_requests={"upgraded": http_upgrade("status")},
    ),
    [
        r'\[(?P<time>\d[^\]]*)\] +"',
        r'[^\\]" (?P<status>\d{3}) (?P<bytes>\d+|-)',
        rf"(?P<client>\S+) +\S+ +(?P<user>\S+) +\[{_ACCESS_DAY}",
        rf"\] +{_REQUEST}",
        rf'" \d{{3}} [\d-]+ "(?P<referer>{_QUOTED})" "(?P<agent>{_QUOTED})"',
        *_nginx_timer("request_time"),
        *_nginx_timer("upstream_time", f"{_TIMER}{_PIECE}*?"),
        # Apache's %D, %T and %{ms}T look alike, so the unit stays unknown.
        rf"{_ADDED}(?P<duration>\d+(?:\.\d+)?(?: ?[nuµm]?s)?) *$",
        # Two decimals within quotes are nginx's gzip_ratio.
        rf'{_ADDED}"(?P<duration>\d+(?:\.\d(?:\d\d+)?|(?:\.\d+)? ?[nuµm]?s)?)" *$',
        rf'" \d{{3}} [\d-]+ (?P<duration>\d+) "{_QUOTED}" "{_QUOTED}" *$',
        r'" \d{3} [\d-]+ .*[\s/*](?P<last>\d+(?:\.\d+)?)[*\]]*(?: +[^\s"=]+)*? *$',
    ],
    guess="duration",
    has_timers=True,
    before_status='" ',
)
_ENVOY = Log(  # Istio puts more fields after the flags.
    b'] "',
    r'\[(?P<time>\d{4}-\d\d-\d\dT[^\]]+)\] "[^"]*?(?P<protocol>[^ "]*)" '
    r"(?P<status>\d+) (?P<flags>[A-Za-z,-]+) ",
    Schema(
        "Envoy's log",
        ["duration"],
        in_unit("ms", "duration upstream_time") | in_unit("bytes", "bytes received"),
        # A TCP connection has the status 0 however it went.
        failures=[Indicator("protocol", "(?!)", overruling=""), http_failure("status")],
        non_requests={"connection": Indicator("protocol", ""), "upgraded": http_upgrade("status")},
    ),
    [
        rf"\] {_REQUEST}",
        r' (?P<received>\d+) (?P<bytes>\d+) (?P<duration>\d+|-) (?P<upstream_time>\d+|-) "',
        rf' [\d-]+ [\d-]+ "(?P<client>[^"]*)" "(?P<agent>{_QUOTED})" "[^"]*" "(?P<host>[^"]*)" '
        r'"(?P<upstream>[^"]*)"',
    ],
    before_status='" ',
)
_HAPROXY_LINE = (
    r" \[(?P<time>\d\d/\w{3}/\d{4}:[\d:.]+)\] (?P<frontend>\S+) (?P<backend>[^\s/]+)/"
    r"(?P<server>\S+) "
)
_HAPROXY = Schema(
    "HAProxy's log",
    ["duration"],
    in_unit("ms", "duration request_time queue_time connect_time response_time")
    | {"bytes": "bytes"},
    {"Ta": ["duration"], "Tt": ["duration"], "TR": ["request_time"], "Tw": ["queue_time"]}
    | {"Tc": ["connect_time"], "Tr": ["response_time"]},
    # The second letter is the state in which the session ended: queued, connecting or waiting.
    failures=[
        http_failure("status"),
        Indicator("termination", "[^P][QCH].*", "{} shows that no server answered"),
    ],
    non_requests={"upgraded": http_upgrade("status")},
    caveats={
        Note(
            "unrecorded",
            "Times with a + come from HAProxy's option logasap. They end at the response's "
            "headers, and leave out the transfer of its body.",
        ): Indicator("logasap", r"\+")
    },
)


def _timers(names: str, gap: str = "/") -> str:
    """Match HAProxy's timers, in which -1 is a phase that was never reached."""
    return (
        "".join(rf"(?:-1|(?P<{name}>\d+)){gap}" for name in names.split())
        + r"(?P<logasap>\+)?(?P<duration>\d+)"
    )


_HAPROXY_CLIENT = r"(?P<client>\S+):\d+ \[\d\d/"
_HAPROXY_HTTP = Log(
    b"] ",
    _HAPROXY_LINE
    + _timers("request_time queue_time connect_time response_time")
    + r" (?P<status>-?\d+) \+?(?P<bytes>\d+) (?:\S+ \S+ (?P<termination>\S{4}) )?",
    _HAPROXY,
    [_HAPROXY_CLIENT, rf"[\d}}] {_REQUEST}"],
)
_HAPROXY_CLF = Log(  # option httplog clf
    b'" "',
    r'" (?P<status>-?\d+) \+?(?P<bytes>\d+) "[^"]*" "[^"]*" \d+ \d{3} "(?P<frontend>[^"]*)" '
    r'"(?P<backend>[^"]*)" "(?P<server>[^"]*)" '
    + _timers("request_time queue_time connect_time response_time", " ")
    + r' "?(?P<termination>[\w-]{4})',
    _HAPROXY,
    [r"(?P<client>\S+) - - \[(?P<time>[^\]]*)\]", rf"\] {_REQUEST}"],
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
    Schema(
        "ping's output",
        ["rtt"],
        {"rtt": "ms"},
        {"time": ["rtt"]},
        non_requests={"duplicate": Indicator("remark", "DUP!")},
    ),
    [
        r"[=<](?P<rtt>\d+(?:[.,]\d+)?) ?[^\s\d.,=][^\s=]*(?: TTL=\d+| \(.*\))? *$",
        r"^\[(?P<time>\d+\.\d+)\]",
        r"from (?P<host>\S+?)[:,]? ",
        r"\((?P<remark>DUP!)\)",
    ],
    losses=PingLosses,
)
_JVM_GC = Log(  # Only the pauses: concurrent phases stop no thread, and others are part of a pause.
    b" Pause ",
    r"GC\((?P<id>\d+)\) (?:[YOy]: )?Pause (?P<kind>[A-Za-z]+(?: [A-Za-z]+)*) "
    r"(?:.* )?(?P<pause>\d+[.,]\d+ms) *$",
    Schema(
        "a JVM's GC log",
        ["pause"],
        {},
        {"time": ["uptime"], "duration": ["pause"]},
        nesting=NestedPauses,
    ),
    [r"\[(?P<time>\d{4}-\d\d-\d\dT[^\]]+)\]", r"\[(?P<uptime>\d+[.,]\d+)s *\]"],
    replacements={"uptime": (",", ".")},
    needs_next=b" Pause Full ",
)
_GATLING = Log(  # Each version has other fields before the name, and 2.1 has four times.
    b"REQUEST\t",
    r"REQUEST\t(?:[^\t]*\t)*?(?P<name>[^\t]*)\t(?P<time>\d{13})\t(?:\d{13}\t\d{13}\t)?"
    r"(?P<end>\d{13})\t(?P<status>OK|KO)",
    Schema(
        "Gatling's log",
        ["duration"],
        {"duration": "ms"},
        failures=[Indicator("status", "KO", "{} is KO")],
    ),
    spans={"duration": ("end", "time")},
)
_JMETER_XML = Log(  # A sample's own parts are indented.
    b"ample ",
    r'^<(?:httpSample|sample) (?:[^>]* )?t="(?P<elapsed>\d+)"',
    Schema(
        "JMeter's results",
        ["elapsed"],
        in_unit("ms", "elapsed lt ct") | {"by": "bytes"},
        {"time": ["ts"], "label": ["lb"], "status": ["rc"], "bytes": ["by"], "success": ["s"]}
        | {"responseMessage": ["rm"], "threadName": ["tn"]},
        failures=JMETER_FAILURES,
        nesting=JMeterNesting,
    ),
)
_MYSQL = Log(  # MariaDB's and Percona's too.
    b"# Query_time: ",
    r"^# Query_time: (?P<Query_time>[\d.]+) +Lock_time: (?P<Lock_time>[\d.]+)",
    Schema(
        "MySQL's slow log",
        ["Query_time"],
        in_unit("s", "Query_time Lock_time"),
        {"duration": ["Query_time"], "Errno": ["Last_errno"]},
        caveat=Note(
            "unrecorded",
            "A slow log has only the queries over long_query_time. Unless that is 0, the quantiles "
            "are those of the slow ones.",
        ),
        failures=[exit_code("Errno")],
    ),
    [rf" {name}: (?P<{name}>\d+)" for name in ("Rows_sent", "Rows_examined", "Errno")],
    carried=[
        r"^# Time: (?P<time>\d{4}-\S+|\d{6} +[\d:.]+)",
        r"^# (?:Time: .*# )?User@Host: (?P<user>[^\s\[]*)\[[^\]]*\] @ +"
        r"(?P<host>[^\s\[]+|\[[^\]]*\])",
        r"^# .*Schema: (?P<schema>\S*)",
        r"^# .*Last_errno: (?P<Last_errno>\d+)",
    ],
    replacements={"time": (r"^(\d\d)(\d\d)(\d\d) +", r"20\1/\2/\3 ")},
)
_GO_FIGURES = {"ns_per_op": "ns/op", "bytes_per_op": "B/op", "allocs_per_op": "allocs/op"}
_GO = Log(  # go test -bench
    b" ns/op",
    r"^(?P<name>Benchmark(?:[^a-z\s]\S*)?)\s+(?P<iterations>\d+)\s+\d[\d.e+-]*\s+\S",
    Schema(
        "Go's benchmarks",
        ["ns_per_op"],
        {"ns_per_op": "ns", "bytes_per_op": "bytes"},
        {unit: [name] for name, unit in _GO_FIGURES.items()},
        caveats=of_means("iterations"),
        metric_columns=["name", "pkg"],
        rows_are_runs=True,
    ),
    [rf"\s(?P<{name}>\d[\d.e+-]*)\s+{unit}(?:\s|$)" for name, unit in _GO_FIGURES.items()],
    carried=[r"^pkg: +(?P<pkg>\S+)"],
)
_CYCLICTEST = Log(  # cyclictest -v, in microseconds or with -N in nanoseconds.
    b":       0:",
    r"^ {5,7}(?P<thread>\d+): *(?P<cycle>\d+): *(?P<latency>\d+) *$",
    Schema("cyclictest's cycles", ["latency"]),
)
# Of those that match equally many lines, the first is taken.
LOGS = [_ENVOY, _HAPROXY_CLF, _ACCESS, _HAPROXY_HTTP, _HAPROXY_TCP, _PING, _JVM_GC, _GATLING]
LOGS += [_JMETER_XML, _MYSQL, _GO, _CYCLICTEST]
