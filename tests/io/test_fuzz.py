"""Any input gives a sample or a ValueError that says why."""

import base64
import bz2
import gzip
import io
import json
import lzma
import struct
import time
import tracemalloc
import zipfile
import zlib

import numpy as np
import pyarrow as pa
import pytest
from hdrh.histogram import HdrHistogram
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st
from pyarrow import parquet

from tailfast import Sketch
from tailfast._io.options import Options
from tailfast._io.reader import FileReader
from tailfast._io.rows.batches import Batch
from tailfast._io.streams import text as texts
from tests.io import writers
from tests.seeded import seeded

MOST_BYTES = 100e6  # The files have a few kilobytes, and a read reserves 25 MB.
X = [int(3000 / rank) for rank in range(1, 31)]


def fuzz(examples):
    return settings(seeded(examples), suppress_health_check=list(HealthCheck))


def written(write):
    write(file := io.BytesIO())
    return file.getvalue()


def histogram():
    recorded = HdrHistogram(1, 10**6, 2)
    for value in X:
        recorded.record_value(value)
    return recorded


def arrow(new_writer):
    def write(file):
        with new_writer(file, TABLE.schema) as writer:
            writer.write_table(TABLE)

    return written(write)


def sketch():
    (summary := Sketch()).update(X)
    return summary.to_bytes()


def rows(pattern, count=6):
    return "".join(pattern.format(i=i, x=x) for i, x in enumerate(X[:count], 1))


TABLE = pa.table({"t": range(6), "host": list("aabbcc"), "ms": X[:6]})
RECORDS = [{"t": i, "host": "é", "ms": x + 0.5, "http": {"n": [i]}} for i, x in enumerate(X[:4])]
CSV = "t,host,ms\n" + rows('2024-01-0{i}T00:00:00Z,"a, b",{x}.5\n')
TEXTS = {
    "column": "# run\nms\n" + rows("{x}\n", 30) + f"{sum(X)}\n",
    "csv": CSV,
    "semicolons": "Report;;\n\nt;host;ms\n;;[ms]\n" + rows("0{i}.01.2024;é;{x},5\r\n") + "Total;;9",
    "spaces": "# t host ms\n" + rows(" {i}  a {x}\n"),
    "counts": "sep=|\nms|n\n" + rows("{x}|{i}\n"),
    "durations": "host\tms\n" + rows("a\t{i}m{x}.5 ms\n"),
    "json lines": "".join(json.dumps(record) + "\n" for record in RECORDS),
    "json array": json.dumps(RECORDS),
    "json columns": json.dumps(TABLE.to_pydict(), indent=1),
    "json paths": json.dumps({"runs": [{"ms": X[:4], "host": "a", "t": X[:4]}] * 2}),
    "k6": writers.k6("http_req_duration", ("200", 3), ("500", 9)),
    "spans": writers.lines([writers.export("a", writers.span("200", 3))] * 2),
    "otlp": writers.as_otlp({"a": X[:3]}) + writers.as_otlp({"a": X[:3]}, temporality=1),
    "instant": writers.as_answer({"a": X[:3]}),
    "range": writers.matrix([X[3:6], X[:3]]),
    "vmrange": rows('a_bucket{{vmrange="{i}e0...{i}.5e0"}} {x}\n'),
    "hgrm": written(lambda file: histogram().output_percentile_distribution(file, 1, 1)).decode(),
    "hlog": "#[Histogram log format version 1.2]\n"
    + f"Tag=a,0.1,1.0,2.7,{histogram().encode().decode()}\n" * 2,
    "native": "# TYPE a histogram\n"
    + 'a{host="a"} {count:9,sum:2,schema:1,zero_threshold:0.1,zero_count:1,negative_spans:[0:1],'
    + "negative_deltas:[1],positive_spans:[-1:2,3:1],positive_deltas:[4,-2,-1]}\n",
    "composite": "# TYPE a histogram\na {count:3,sum:2,bucket:[1:2,+Inf:3]}\n"
    + 'a{b="c"} {count:3,schema:-53,custom_values:[1],positive_spans:[0:2],positive_buckets:[1,2]}',
    "prometheus": "# TYPE a histogram\n"
    + "".join(
        f'a_bucket{{host="{host}",le="{le}"}} {count} # {{id="1"}} 2\n'
        for host in "ab"
        for count, le in enumerate(["0.5", "1", "2", "+Inf"])
    ),
}
FILES = {name: text.encode() for name, text in TEXTS.items()} | {
    "utf-16": CSV.encode("utf-16"),
    "gzip": gzip.compress(CSV.encode(), mtime=0),
    "bzip2": bz2.compress(CSV.encode()),
    "xz": lzma.compress(CSV.encode(), preset=0),
    "zstd": pa.compress(CSV.encode(), "zstd", asbytes=True),
    "npy": written(lambda file: np.save(file, np.reshape(X[:6], (3, 2)).T)),
    "npy records": written(lambda file: np.save(file, np.ones(3, "M8[s],U1,f4"))),
    "parquet": written(lambda file: parquet.write_table(TABLE, file, store_schema=False)),
    "arrow file": arrow(pa.ipc.new_file),
    "arrow stream": arrow(pa.ipc.new_stream),
    "sketch": sketch(),
    "zip": writers.zipped({"a=1/b.csv": CSV, "c.csv": CSV}),
}
# The options that each file needs to be read as it is.
USUAL = {
    **dict.fromkeys(("spaces", "parquet", "arrow file", "arrow stream"), ({"column": "ms"},)),
    **dict.fromkeys(("json lines", "json array", "json columns"), ({"column": "ms"},)),
    "json paths": ({"column": "runs.ms"}, {"by": ("runs.host",), "time": "runs.t"}),
    "k6": ({}, {"by": ("status",), "time": "time"}),
    "spans": ({}, {"by": ("service",), "time": "time"}),
    "counts": ({"counts": "n"},),
    "npy": ({"column": "2"},),
    "npy records": ({"column": "3"}, {"time": "1", "by": ("2",)}),
    "hlog": ({}, {"metric": "a"}),
    "prometheus": ({}, {"labels": {"host": "a"}}),
}
WORDS = [
    *"\n\r\t ,;|\"'#.-+e019{}[]:=\\\0\x1b\x1f\xa0\ufeff\u0663\u00b2\u2028\x85",
    *("\n\n", "NaN", "null", "inf", "true", "1e999", "1e-999", "9" * 30, "9" * 5000, "1,234"),
    *(
        "ms",
        "s",
        "h",
        "Total",
        "---",
        "```",
        "sep=",
        '"ms"',
        "\\ud800",
        "0x1F",
        "le=",
        "2024-01-01",
    ),
]
pieces = st.sampled_from(WORDS).map(str.encode) | st.binary(min_size=1, max_size=4)
any_options = st.fixed_dictionaries(
    {},
    optional={
        "column": st.sampled_from(["ms", "1", "2", "http.n", "é"]),
        "counts": st.sampled_from(["n", "1"]),
        "by": st.sampled_from([("host",), ("ms",), ("2", "host")]),
        "time": st.sampled_from(["t", "host", "1"]),
        "delimiter": st.sampled_from(",; \t:.#\\^]-0"),
        "decimal": st.sampled_from(".,"),
        "header": st.booleans(),
        "encoding": st.sampled_from(["utf-8", "utf-16", "cp1252", "utf-7", "idna"]),
        "unit": st.sampled_from(["ns", "h"]),
    },
)


@st.composite
def mutations(draw, content):
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(content)))
        kind = draw(st.sampled_from(["insert", "overwrite", "delete", "repeat", "cut"]))
        piece = draw(pieces)
        stop = start + draw(st.integers(1, 60))
        content = {
            "insert": content[:start] + piece + content[start:],
            "overwrite": content[:start] + piece + content[start + len(piece) :],
            "delete": content[:start] + content[stop:],
            "repeat": content[:stop] + content[start:],
            "cut": content[:start],
        }[kind]
    return content


@pytest.fixture
def parts(tmp_path):
    def read(content, **options):
        (path := tmp_path / "file").write_bytes(content)
        return list(FileReader([str(path)], Options(**options)))

    return read


@pytest.fixture(scope="module", autouse=True)
def tracing():
    """Trace memory throughout. Python can crash if tracing stops while another thread allocates.

    Arrow's threads do so when they let go of a file, which may be after the call has returned.
    """
    tracemalloc.start()
    yield
    time.sleep(0.5)
    tracemalloc.stop()


def read_or_refuse(parts, content, options):
    tracemalloc.reset_peak()
    before = tracemalloc.get_traced_memory()[0]
    try:
        found, error = parts(content, **options), None
    except ValueError as refusal:
        found, error = [], refusal
    peak = tracemalloc.get_traced_memory()[1] - before
    assert peak < MOST_BYTES
    assert found or len(str(error).rpartition("file: ")[2].split()) > 2
    for part in found:
        if isinstance(part, Batch):
            assert np.isfinite(part.values).all()
            columns = [*part._replace(keys=None, attributes=None, valueless=None), *part.keys]
            assert {len(column) for column in columns if column is not None} == {part.values.size}
        else:
            assert getattr(part, "histogram", part).n >= 0
    return found


@pytest.mark.parametrize("name", FILES)
def test_the_files_are_valid_before_they_are_changed(parts, name):
    for options in USUAL.get(name, [{}]):
        assert parts(FILES[name], **options)


@pytest.mark.parametrize("name", FILES)
@fuzz(25)
@given(data=st.data())
def test_a_changed_file_is_read_or_refused(parts, name, data):
    usual = st.sampled_from(USUAL.get(name, [{}]))
    grouped = st.just({"column": "ms", "by": ("host",), "time": "t"})
    options = data.draw(st.one_of(usual, usual.map(dict), grouped, any_options))
    read_or_refuse(parts, data.draw(mutations(FILES[name])), options)


@pytest.mark.parametrize("name", ["json columns", "json paths", "otlp"])
@fuzz(8)
@given(data=st.data())
def test_changed_json_is_read_or_refused_when_it_is_streamed(parts, monkeypatch, name, data):
    monkeypatch.setattr(texts, "CHUNK", 64)
    read_or_refuse(parts, data.draw(mutations(FILES[name])), USUAL.get(name, [{}])[-1])


@fuzz(8)
@given(data=st.data())
def test_a_changed_sheet_is_read_or_refused(parts, data):
    with zipfile.ZipFile(io.BytesIO(writers.workbook(a=[["ms"], [1.5], [2]]))) as book:
        members = {name: book.read(name) for name in book.namelist()}
    name = data.draw(st.sampled_from(["xl/workbook.xml", "xl/worksheets/sheet2.xml"]))
    members[name] = data.draw(mutations(members[name]))
    read_or_refuse(parts, writers.zipped(members), {})


def interval(payload):
    packed = zlib.compress(payload, 1)
    whole = struct.pack(">II", 0x1C849314, len(packed)) + packed
    return b"0.1,1.0,2.7," + base64.b64encode(whole) + b"\n"


PAYLOAD = zlib.decompress(base64.b64decode(histogram().encode())[8:])


@fuzz(50)
@given(payload=mutations(PAYLOAD))
@example(payload=PAYLOAD[:40] + b"\xc7\x80\x80\x80\x10" + PAYLOAD[41:])  # Over 2**31 empty buckets.
def test_a_changed_histogram_within_a_log_is_read_or_refused(parts, payload):
    read_or_refuse(parts, interval(PAYLOAD) + interval(payload), {})


V1_PAYLOAD = struct.pack(">Iiiiqqd6h", 0x1C849321, 12, 0, 1, 1, 99, 1, *X[:6])


@fuzz(50)
@given(payload=mutations(V1_PAYLOAD))
def test_a_changed_histogram_of_the_older_encoding_is_read_or_refused(parts, payload):
    assert parts(interval(V1_PAYLOAD))[0].n == sum(X[:6])
    read_or_refuse(parts, interval(V1_PAYLOAD) + interval(payload), {})


@pytest.mark.parametrize(
    "content",
    [
        FILES["npy"].replace(b"NUMPY\x01", b"NUMPY\x02"),
        FILES["arrow stream"][:4] + b"\xf8\xff\xff\x7f" + FILES["arrow stream"][8:],
        FILES["hgrm"].replace(b"Value ", b"Value\n"),
        written(lambda file: np.save(file, np.array([2**60], "M8[s]"))),
        interval(PAYLOAD + bytes(17 << 20)),
    ],
    ids=["npy header", "arrow header", "hgrm header", "date", "inflation"],
)
def test_rare_damage_is_refused(parts, content):
    assert not read_or_refuse(parts, content, {})


@fuzz(150)
@given(
    content=st.binary(max_size=200) | st.lists(pieces, max_size=40).map(b"".join),
    options=st.just({}) | any_options,
)
def test_any_bytes_are_read_or_refused(parts, content, options):
    read_or_refuse(parts, content, options)
