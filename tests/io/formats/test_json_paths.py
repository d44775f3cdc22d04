"""Paths into nested arrays, in documents that are held and in those that are streamed."""

import gzip
import json
import tracemalloc

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tailfast._io.formats.json import outline
from tailfast._io.formats.json.scanner import Items, Members, Scanner
from tailfast._io.streams import text
from tests.seeded import seeded

FORMS = {
    "compact": lambda document: json.dumps(document, separators=(",", ":")),
    "indented": lambda document: json.dumps(document, indent=1),
    "edited": lambda document: (
        json.dumps(document, indent=1)
        .replace("\n }", ", // end\r\n }")
        .replace("\n]", ",\n/* end */]")
    ),
}


def rows_of(reader):
    return [
        row for b in reader for row in zip(b.keys[0].to_pylist(), b.values.tolist(), strict=True)
    ]


@pytest.fixture(params=[256, text.CHUNK], ids=["streamed", "held"])
def chunk(request, monkeypatch):
    monkeypatch.setattr(text, "CHUNK", request.param)


RUNS = {"a": list(range(300)), "b": [], "c": [7.5], 'd",{"ms': list(range(200))}
EXPECTED = [(host, ms) for host, run in RUNS.items() for ms in run]
HOSTS, MS = map(list, zip(*EXPECTED, strict=True))


@pytest.mark.usefixtures("chunk")
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("document", "column", "by"),
    [
        ({"r": [{"host": h, "ms": run} for h, run in RUNS.items()]}, "r.ms", "r.host"),
        ({"r": [{"ms": run, "host": h} for h, run in RUNS.items()]}, "r.ms", "r.host"),
        (
            [
                {"x": {"calls": [{"ms": ms} for ms in run]}, "at": {"host": h}}
                for h, run in RUNS.items()
            ],
            "x.calls.ms",
            "at.host",
        ),
        (
            {"skipped": [[1, 2]] * 200, "r": [{"host": h, "ms": ms} for h, ms in EXPECTED]},
            "R.ms",
            "r.host",
        ),
        ({"r": [{"host": h, "ms": ms} for h, ms in EXPECTED]}, "ms", "host"),
        ({"r": EXPECTED}, "r.2", "r.1"),
        (EXPECTED, "2", "1"),
        ({"host": HOSTS, "ms": MS}, None, "host"),
        ({"ms": MS, "host": HOSTS}, "1", "2"),
    ],
    ids=range(9),
)
def test_each_value_has_its_own_key(reader, form, document, column, by):
    assert rows_of(reader(FORMS[form](document), column=column, by=by)) == EXPECTED


def test_numbers_within_arrays_are_named_when_the_only_one_outside_is_read(reader):
    read = reader(json.dumps([{"ms": 1, "host": 7, "calls": [{"n": 2}]}] * 2), by="host")
    assert rows_of(read) == [("7", 1)] * 2
    assert read.findings.notes[0].message.endswith("within arrays: calls.n.")


def test_lines_may_hold_arrays(reader):
    content = "".join(json.dumps({"host": h, "ms": run}) + "\n" for h, run in RUNS.items())
    assert rows_of(reader(content, by="host")) == EXPECTED
    with pytest.raises(ValueError, match="line 5: 'slow'"):
        list(reader(content + '{"ms": [1, "slow"]}', by="host"))


@pytest.mark.usefixtures("chunk")
@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (json.dumps({"ms": MS, "bytes": MS}), {}, "numeric ones are: ms, bytes"),
        (json.dumps([{"ms": MS, "host": HOSTS[1:]}]), {"by": "host"}, "cannot be paired"),
        (json.dumps([{"host": [*HOSTS, "e"], "ms": MS}]), {"by": "host"}, "cannot be paired"),
        (json.dumps([{"point": [1, 2]}] * 3), {}, "short array"),
        (json.dumps({"r": EXPECTED}), {"column": "r"}, "not a number"),
        (json.dumps([{"metric": m, "values": MS} for m in "ab"]), {}, "several metrics"),
        (
            json.dumps({"r": [{"value": 1, "unit": unit} for unit in ("s", "ms")]}),
            {},
            "several units",
        ),
        (json.dumps(MS, indent=0)[:-40], {}, "cut short"),
        (json.dumps(MS, indent=0).replace("7.5", "7.5 8"), {}, "line 302 is not valid JSON"),
        (json.dumps(MS) + "{}", {}, "objects, or one array"),
    ],
    ids=range(10),
)
def test_refusals(values, content, options, message):
    with pytest.raises(ValueError, match=message):
        values(content, **options)


def test_a_string_or_a_gap_without_end_is_refused(values, monkeypatch):
    monkeypatch.setattr(text, "CHUNK", 256)
    monkeypatch.setattr(text, "MAX_LINE", 4096)
    with pytest.raises(ValueError, match="longer than the limit"):
        values(json.dumps([{"ms": 1}, {"ms": 2, "body": "a" * 20_000}]))
    with pytest.raises(ValueError, match="are blank, which is the limit"):
        values("[1, 2," + " " * 20_000 + "3]")


def decoded(value):
    if isinstance(value, Members):
        return {name: decoded(member) for name, member in value.parts}
    if isinstance(value, Items):
        return [decoded(item) for run in value.parts for item in run]
    return value


@settings(seeded(30), suppress_health_check=list(HealthCheck))
@given(
    items=st.lists(
        st.recursive(
            st.none() | st.integers(-999, 999) | st.text('é"\\,]}{[#/ x', max_size=30),
            lambda inner: st.lists(inner) | st.dictionaries(st.text('a,"{', max_size=2), inner),
            max_leaves=25,
        )
    ),
    form=st.sampled_from(list(FORMS)),
    size=st.integers(1, 40),
)
def test_the_scanner_agrees_with_the_standard_library(monkeypatch, items, form, size):
    monkeypatch.setattr(text, "CHUNK", 64)
    data = FORMS[form](items).replace("\\u00e9", "é").encode()
    blocks = (data[at : at + size] for at in range(0, len(data), size))
    assert decoded(Items(Scanner(blocks, json.JSONDecoder()).runs())) == [items]


def test_a_survey_keeps_little_of_many_arrays(monkeypatch):
    monkeypatch.setattr(text, "CHUNK", 4096)
    monkeypatch.setattr(outline, "_MOST_KEPT", 100)
    data = json.dumps({f"host{i}": [None] * 9 + MS[: 100 + 20 * i] * 3 for i in range(30)}).encode()
    blocks = (data[at : at + 500] for at in range(0, len(data), 500))
    (found,) = outline.shortened(
        Scanner(blocks, json.JSONDecoder()), may_be_cut=False, is_whole_file=True
    )
    assert list(found.values())[1:] == [MS[:4]] * 29


@pytest.mark.parametrize("around", ["[%s]", '{"calls":[%s],"host":"a"}'])
def test_memory_does_not_grow_with_a_document(reader, monkeypatch, around):
    monkeypatch.setattr(text, "CHUNK", 1 << 14)
    call = json.dumps({"ms": 1.5, "url": "/" * 400})
    peaks = []
    for size in 1000, 10_000:
        content = gzip.compress((around % ",".join([call] * size)).encode(), 1)
        batches = iter(reader(content))
        seen = next(batches).values.size
        tracemalloc.start()
        seen += sum(batch.values.size for batch in batches)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert seen == size
    assert peaks[1] < 2 * peaks[0]
