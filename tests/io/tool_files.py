"""Small files in the forms that known tools write, each with the values 12, 250 and 7 in order."""

from collections.abc import Mapping
from typing import NamedTuple

VALUES = [12, 250, 7]
START = 1741942800  # 2025-03-14 09:00 UTC. The rows are a second apart.


class ToolFile(NamedTuple):
    row: str  # A format of x, the value; i, the row's number; and t, its second since 1970.
    unit: str | None
    head: str = ""
    foot: str = ""
    fields: Mapping[str, str] = {}  # The first row's.

    def text(self, values=VALUES):
        rows = (self.row.format(x=x, i=i, t=START + i) + "\n" for i, x in enumerate(values))
        return self.head + "".join(rows) + self.foot


_COMMON = '192.0.2.1 - bob [14/Mar/2025:10:00:0{i} +0100] "GET /cart?rt=9 HTTP/1.1" 200 '
_COMBINED = _COMMON + '512 "-" "curl/8.5 (rt=1.000; \\"x\\" 5)"'
_REQUEST = {"method": "GET", "path": "/cart", "status": "200"}
_ENVOY = '[2025-03-14T09:00:0{i}.000Z] "GET /cart?a=1 HTTP/2" 200 '
_ENVOY_END = ' 154 512 {x} 3 "192.0.2.1" "curl" "cc21d9b0" "shop" "192.0.2.9:80"'
_HAPROXY = "Mar 14 09:00:01 lb haproxy[7]: 192.0.2.1:33317 [14/Mar/2025:09:00:0{i}.000] web app/s1 "
_GC = "[2025-03-14T09:00:0{i}.000+0000][info][gc] GC({i}) "
_JMETER = '{t}000,{x},"cart, full",200,OK,Users 1-1,text,true,,512,116,1,1,http://shop/,5,0,2'
_K6 = "{t},{{}},,,true,,GET,/cart,HTTP/1.1,default,,200"

FILES = {
    "common": ToolFile(_COMMON + "{x}", "bytes", fields=_REQUEST | {"client": "192.0.2.1"}),
    "apache %D": ToolFile(_COMBINED + " {x}", None, fields=_REQUEST),
    "nginx": ToolFile(_COMBINED + " {x}.000 0.002 .", "s", fields=_REQUEST | {"bytes": "512"}),
    "nginx keys": ToolFile(_COMBINED + ' rt={x}.000 urt="0.002"', "s", fields=_REQUEST),
    "nginx iso": ToolFile(
        '192.0.2.1 - - [2025-03-14T09:00:0{i}+00:00] "GET /cart HTTP/2.0" 200 5 "-" "-" {x}.000',
        "s",
        fields=_REQUEST,
    ),
    "morgan": ToolFile(_COMMON + "512 - {x}.000 ms", "ms"),
    "nginx after a dash": ToolFile(_COMBINED + " - {x}.000", "s"),
    "nginx, upstream first": ToolFile(_COMBINED + " upstream: 0.002 request: {x}.000", "s"),
    "nginx, three timers": ToolFile(_COMBINED + " 0.002 {x}.000 0.001 192.0.2.9:80", "s"),
    "nginx, quoted timers": ToolFile(_COMBINED + ' "0.002" "{x}.000" "192.0.2.9:80"', "s"),
    "nginx, a number in the agent": ToolFile(
        _COMMON + '512 "-" "bot 9.999 \\" 9.999"\t{x}.000 "0.002, 0.001" [::1]:80',
        "s",
        fields={"upstream_time": "0.002, 0.001"},
    ),
    "nginx below an uptime": ToolFile("[999.000] " + _COMBINED + " [{x}.000]", "s"),
    "nginx gzip_ratio": ToolFile(_COMMON + '{x} "-" "curl" "2.75"', "bytes"),
    "apache %D before the referer": ToolFile(_COMMON + '512 {x} "-" "curl"', None),
    "a whole URL": ToolFile(
        _COMMON.replace("/cart", "https://shop/cart") + "{x}", "bytes", fields=_REQUEST
    ),
    "german ping": ToolFile(
        "[{t}.000000] 64 Bytes von 192.0.2.1: icmp_seq={i} ident=7 ttl=57 Zeit={x},0 ms", "ms"
    ),
    "russian ping": ToolFile("Ответ от 192.0.2.1: число байт=32 время={x}мс TTL=57", "ms"),
    "windows ping of IPv6": ToolFile("Reply from 2001:db8::1: time={x}ms ", "ms"),
    "ingress-nginx": ToolFile(
        _COMBINED + " 81 {x}.000 [shop-80] [] 192.0.2.9:80 512 0.002 200 5e1f", "s", fields=_REQUEST
    ),
    "envoy": ToolFile(_ENVOY + "-" + _ENVOY_END, "ms", fields=_REQUEST | {"bytes": "512"}),
    "istio": ToolFile(
        _ENVOY + '- via_upstream - "-"' + _ENVOY_END + " inbound|80|| - -",
        "ms",
        head="2025-03-14T08:59:00Z\tinfo\tEnvoy proxy is ready\n",
        fields=_REQUEST,
    ),
    "haproxy": ToolFile(
        _HAPROXY + '1/0/-1/2/{x} 200 512 - - ---- 1/1/1/1/0 0/0 {{shop}} "GET /cart HTTP/1.1"',
        "ms",
        head="Mar 14 08:59:00 lb haproxy[1]: Proxy web started.\n",
        fields=_REQUEST | {"backend": "app"},
    ),
    "haproxy clf": ToolFile(
        _COMMON.replace("bob", "-")
        + '512 "" "" 60028 041 "web" "app" "s1" 0 0 -1 1 {x} ---- 4 4 3 3 0 0 0 "" "" ',
        "ms",
        fields=_REQUEST | {"backend": "app", "client": "192.0.2.1"},
    ),
    "mysql": ToolFile(
        "# Time: 2025-03-14T09:00:0{i}.000000Z\n# User@Host: app[app] @  [192.0.2.1]  Id:     8\n"
        "# Query_time: {x}.000000  Lock_time: 0.000002 Rows_sent: 1  Rows_examined: 9\n"
        "SET timestamp={t};\nSELECT 'took=5'\n  FROM carts;",
        "s",
        head="mysqld, Version: 8.0.36 (MySQL Community Server - GPL). started with:\n",
        fields={"user": "app", "Rows_examined": "9"},
    ),
    "mariadb": ToolFile(
        "# Time: 250314  9:00:0{i}\n# User@Host: app[app] @ localhost []\n"
        "# Thread_id: 3  Schema: shop  QC_hit: No\n"
        "# Query_time: {x}.000000  Lock_time: 0.000011  Rows_sent: 1  Rows_examined: 2\nSELECT 1;",
        "s",
        fields={"schema": "shop", "host": "localhost"},
    ),
    "go": ToolFile(
        "BenchmarkCart-8   \t   12493\t       {x} ns/op\t1651.27 MB/s\t      16 B/op",
        "ns",
        head="goos: linux\npkg: example.test/cart\n",
        foot="PASS\nok  \texample.test/cart\t0.363s\n",
        fields={"name": "BenchmarkCart-8", "pkg": "example.test/cart", "B/op": "16"},
    ),
    "cyclictest -v": ToolFile(
        "       0:{i:8}:{x:8}", None, "Max CPUs = 2\n", fields={"thread": "0"}
    ),
    "haproxy tcp": ToolFile(_HAPROXY + "0/1/{x} 512 -- 1/1/0/0/0 0/0", "ms"),
    "ping": ToolFile(
        "[{t}.000000] 64 bytes from 192.0.2.1: icmp_seq={i} ttl=64 time={x} ms",
        "ms",
        head="PING 192.0.2.1 (192.0.2.1) 56(84) bytes of data.\n",
        foot="\n3 packets transmitted, 3 received, 0% packet loss, time 2003ms\n"
        "rtt min/avg/max/mdev = 7.000/89.667/250.000/113.391 ms\n",
        fields={"host": "192.0.2.1"},
    ),
    "windows ping": ToolFile(
        "Antwort von 192.0.2.1: Bytes=32 Zeit={x}ms TTL=64",
        "ms",
        foot="    Minimum = 7ms, Maximum = 250ms, Mittelwert = 89ms\n",
    ),
    "gc": ToolFile(
        f"{_GC}Pause Young (Normal) (G1 Evacuation Pause)\n{_GC}Concurrent Mark 99.000ms\n"
        + _GC
        + "Pause Young (Normal) (G1 Evacuation Pause) 24M->4M(256M) {x}.000ms",
        "ms",
        fields={"kind": "Young"},
    ),
    "gc with commas": ToolFile(
        "[{t},000s][info][gc] GC({i}) Y: Pause Mark Start (Major) {x},000ms", "ms"
    ),
    "gatling": ToolFile(
        "USER\tshop\tSTART\t{t}000\nREQUEST\t\tcart page\t{t}000\t{t}{x:03}\tOK\t ",
        "ms",
        head="RUN\tShop\tshop\t1741942799000\t \t3.10.5\n",
        fields={"name": "cart page", "status": "OK"},
    ),
    "gatling 2.1": ToolFile(
        "shop\t17\tREQUEST\t\tcart\t{t}000\t{t}001\t{t}002\t{t}{x:03}\tOK\t ", "ms"
    ),
    "jmeter": ToolFile(
        _JMETER,
        "ms",
        head="timeStamp,elapsed,label,responseCode,responseMessage,threadName,dataType,success,"
        "failureMessage,bytes,sentBytes,grpThreads,allThreads,URL,Latency,IdleTime,Connect\n",
        fields={"label": "cart, full", "status": "200"},
    ),
    "jmeter without a header": ToolFile(_JMETER, "ms", fields={"status": "200"}),
    "jmeter xml": ToolFile(
        '<httpSample t="{x}" lt="5" ts="{t}000" s="true" lb="cart" rc="200">\n'
        '  <httpSample t="3" lt="3" ts="{t}001" s="true" lb="logo" rc="200"/>\n</httpSample>',
        "ms",
        head='<?xml version="1.0" encoding="UTF-8"?>\n<testResults version="1.2">\n',
        fields={"label": "cart", "status": "200"},
    ),
    "k6": ToolFile(
        f"http_reqs,{_K6.replace('{{}}', '1.000000')}\n"
        f"http_req_duration,{_K6.replace('{{}}', '{x}.000000')}",
        "ms",
        head="metric_name,timestamp,metric_value,check,error,expected_response,group,method,name,"
        "proto,scenario,service,status\n",
        fields={"status": "200"},
    ),
    "vegeta": ToolFile(
        "{t}000000000,200,{x},0,512,," + "aGkh" * 300 + "aGk=,,{i},GET,http://shop/,QTogYg==",
        "ns",
        fields={"status": "200", "bytes": "512"},
    ),
    "vegeta with a header": ToolFile(
        "{t}000000000,200,{x},0,512,",
        "ns",
        head="timestamp,code,latency,bytes_out,bytes_in,error\n",
        fields={"status": "200"},
    ),
    "ghz": ToolFile("{x}.00,OK,", "ms", head="\nduration (ms),status,error\n"),
    "hey": ToolFile(
        "{x}.0000,0.0010,0.0000,0.0000,0.0100,0.0001,200,{i}.0100",
        "s",
        head="response-time,DNS+dialup,DNS,Request-write,Response-delay,Response-read,"
        "status-code,offset\n",
    ),
    "ab -g": ToolFile(
        "Fri Mar 14 09:00:0{i} 2025\t{t}\t1\t5\t{x}\t4",
        "ms",
        head="starttime\tseconds\tctime\tdtime\tttime\twait\n",
    ),
    "fio": ToolFile("{i}000, {x}, 0, 4096, 0", "ns", fields={"direction": "0"}),
    "zeek": ToolFile(
        '{t}.000000\tC1\t"half\t{x}.000000\t-',
        "s",
        head="#separator \\x09\n#unset_field\t-\n#fields\tts\tuid\tservice\tduration\torig_bytes\n"
        "#types\ttime\tstring\tstring\tinterval\tcount\n",
        foot="#close\t2025-03-14-10-00-00\n",
        fields={"service": '"half'},
    ),
    "tshark": ToolFile(
        "{t}.000000000\t192.0.2.1\t66\t\n{t}.000000000\t192.0.2.1\t512\t{x}.000000000,0.500000000",
        "s",
        head="frame.time_epoch\tip.src\tframe.len\thttp.time\n",
        fields={"ip.src": "192.0.2.1", "bytes": "512"},
    ),
    "w3c": ToolFile(
        "2025-03-14 09:00:0{i} /cart 200 {x}",
        None,
        head="#Version: 1.0\n#Fields: date time cs-uri-stem sc-status time-taken\n",
        fields={"path": "/cart", "status": "200"},
    ),
}

AB_REPORT = """Complete requests:      2000
Failed requests:        0

Percentage of the requests served within a certain time (ms)
  50%     10
  66%     12
  75%     12
  90%     20
  99%     80
 100%    300 (longest request)
"""
LOCUST_TABLE = """Type,Name,Request Count,Failure Count,Requests/s,50%,75%,90%,99%,99.9%,100%
GET,/a b,1500,0,5.5,9,11,15,40,60,70
GET,/c,500,0,1.5,15,25,50,200,300,300
,Aggregated,2000,0,7.0,10,12,20,80,300,300
"""
LOCUST_REPORT = """Response time percentiles (approximated)
Type     Name           50%    75%    90%    99%  99.9%   100% # reqs
--------|----------|--------|------|------|------|------|------|------
GET      /a b             9     11     15     40     60     70   1500
GET      /c              15     25     50    200    300    300    500
--------|----------|--------|------|------|------|------|------|------
         Aggregated      10     12     20     80    300    300   2000
"""
