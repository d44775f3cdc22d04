"""The lines that servers, ping, the JVM and load testers write."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from tailfast._io.tools.schema import Schema, in_unit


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
_NGINX_TIMERS = in_unit(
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
        in_unit("ms", "duration upstream_time") | in_unit("bytes", "bytes received"),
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
    in_unit("ms", "duration request_time queue_time connect_time response_time")
    | {"bytes": "bytes"},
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
        in_unit("ms", "elapsed lt ct") | {"by": "bytes"},
        {"time": ["ts"], "label": ["lb"], "status": ["rc"], "bytes": ["by"], "success": ["s"]},
    ),
)
# Of those that match equally many lines, the first is taken.
LOGS = [_ENVOY, _ACCESS, _HAPROXY_HTTP, _HAPROXY_TCP, _PING, _JVM_GC, _GATLING, _JMETER_XML]
