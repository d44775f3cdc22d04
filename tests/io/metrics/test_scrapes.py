"""What all formats of metrics share: choosing series, subtracting scrapes, and the account."""

import json

import numpy as np
import pytest

from tailfast._io.conditions import Condition
from tests.io.writers import EDGES, answer, as_answer, as_otlp, matrix


def as_text(series, name="rtt_seconds"):
    return f"# TYPE {name} histogram\n" + "".join(
        f'{name}_bucket{{route="{route}",le="{le}"}} {total}\n'
        for route, counts in series.items()
        for le, total in zip([*EDGES, "+Inf"], np.cumsum(counts), strict=True)
    )


def as_vmrange(series, name="rtt_seconds"):
    ranges = ["0...1.000e+00", "1.000e+00...2.000e+00", "2.000e+00...+Inf"]
    return "".join(f"up{number} 1\n" for number in range(5000)) + "".join(
        f'{name}_bucket{{route="{route}",vmrange="{label}"}} {count}\n'
        for route, counts in series.items()
        for label, count in zip(ranges, counts, strict=True)
        if count
    )


EARLIER, LATER = {"/a": [5, 3, 0]}, {"/a": [9, 4, 1], "/b": [20, 0, 2]}
each_format = pytest.mark.parametrize("write", [as_text, as_vmrange, as_answer, as_otlp])


def held(histogram):
    """Return the count of each occupied bucket, by its upper edge."""
    return {high: n for high, n in zip(histogram.edges[1:], histogram.counts, strict=True) if n}


def codes(read):
    return [note.code for note in read.findings.notes]


@each_format
def test_series_are_added_chosen_or_parted(reader, write):
    read = reader(write(LATER))
    assert (held(read.sample()), codes(read)) == ({1: 29, 2: 4, np.inf: 3}, ["series"])
    assert (read.findings.metric, read.findings.unit, read.findings.used) == ("rtt_seconds", "s", 2)
    read = reader(write(LATER), where=(Condition.parse("route!=/a"),), unit="ms")
    assert (held(read.sample()), read.findings.left_out["where"]) == ({1000: 20, np.inf: 2}, 1)
    assert {one.key[0]: one.histogram.n for one in reader(write(LATER), by="route")} == {
        "/a": 14,
        "/b": 22,
    }
    with pytest.raises(
        ValueError, match=r"no series has the label 'path'; the labels are: .*route"
    ):
        list(reader(write(LATER), by="path"))


@each_format
def test_an_earlier_scrape_is_subtracted_from_each_series(reader, save, write):
    read = reader(write(LATER), minus=(save(write(EARLIER)),))
    assert held(read.sample()) == {1: 24, 2: 1, np.inf: 3}
    both = reader(write(EARLIER), write(LATER))
    assert (both.sample().n, codes(both)) == (44, ["series", "running-totals"])
    for earlier, message in [
        (write({"/a": [10, 3, 0]}), "means a restart"),
        (write({"/c": [1, 1, 1]}), "another process"),
        (write(EARLIER, "other"), "has no histogram 'rtt_seconds', but: other"),
        (write(LATER), "no count rose"),
        ("1\n2\n", "minus= (takes one scrape|does not apply)"),
    ]:
        with pytest.raises(ValueError, match=message):
            reader(write(LATER), minus=(save(earlier),)).sample()


@each_format
def test_files_of_different_metrics_are_not_pooled(reader, write):
    with pytest.raises(ValueError, match="different metrics are not one sample"):
        reader(write(LATER), write(LATER, "wait_seconds")).sample()


def test_otlp_deltas_add_up_and_running_totals_count_once(reader, save):
    deltas = "".join(as_otlp(EARLIER, temporality=1, start=t, time=t + 1) for t in range(250))
    assert reader(deltas).sample().n == 250 * 8
    totals = as_otlp(EARLIER) + as_otlp(LATER, time=6) + as_otlp(EARLIER)
    assert reader(totals).sample().n == 36
    assert reader(totals + as_otlp(EARLIER, start=7, time=8)).sample().n == 44
    hosts = reader(totals + as_otlp(EARLIER, host="b"), by="host")
    assert [(*one.key, one.histogram.n) for one in hosts] == [("a", 14), ("a", 22), ("b", 8)]
    with pytest.raises(ValueError, match="increases already"):
        reader(deltas, minus=(save(deltas),)).sample()
    with pytest.raises(ValueError, match="different units, ms and s"):
        reader(totals + as_otlp(EARLIER, unit="ms", host="b")).sample()
    with pytest.raises(ValueError, match="the histograms are: rtt_seconds, wait"):
        reader(totals + as_otlp(EARLIER, "wait")).sample()


STEPS = np.random.default_rng(0).poisson([900, 60, 20], (60, 3))


def test_a_range_of_running_totals_gives_its_rise(reader):
    totals = STEPS.cumsum(axis=0)
    for labels in {"__name__": "m_bucket"}, {}:
        assert reader(matrix(totals, **labels)).sample().n == STEPS[1:].sum()
    totals[30:] -= totals[29]
    read = reader(matrix(totals, __name__="m_bucket"))
    assert read.sample().counts.tolist() == STEPS[1:].sum(axis=0).tolist()
    assert "restart were counted from zero: 1" in read.findings.notes[0].message
    assert reader(matrix(totals)).sample().n == STEPS[1:].sum() - STEPS[30].sum()


@pytest.mark.parametrize("factor", [1, 1.0169])
def test_a_range_of_increases_is_added_up_and_an_overlap_is_noticed(reader, factor):
    read = reader(matrix(STEPS * factor))
    np.testing.assert_allclose(read.sample().counts, STEPS.sum(axis=0) * factor)
    assert "overlap" not in read.findings.notes[0].message
    totals = STEPS.cumsum(axis=0) * factor
    read = reader(matrix(totals[5:] - totals[:-5]))
    assert (read.sample().n > 0, "overlap" in read.findings.notes[0].message) == (True, True)


def test_the_falls_of_an_extrapolated_increase_are_mended(reader):
    found = reader(
        matrix([[50.5, -0.25, 2.25]]).replace('"values": [[', '"value": [').replace("]]", "]")
    )
    assert found.sample().counts.tolist() == [50.5, 0, 2]


def test_native_histograms_and_warnings_in_an_answer(reader):
    early = {"count": "3", "buckets": [[0, "1", "2", "3"]]}
    late = {"count": "9", "buckets": [[0, "1", "2", "7"], [0, "4", "8", "2"]]}
    instant = reader(answer([{"metric": {}, "histogram": [1, late]}], warnings=["partial"]))
    assert (held(instant.sample()), codes(instant)) == ({2: 7, 8: 2}, ["warning"])
    series = {"metric": {"__name__": "m"}, "histograms": [[1, early], [2, late]]}
    assert held(reader(answer([series])).sample()) == {2: 4, 8: 2}


def test_what_jq_and_promtool_print_of_an_answer(reader):
    result = json.loads(as_answer(LATER))["data"]["result"]
    for content in json.dumps(result), "\n".join(map(json.dumps, result)):
        assert reader(content).sample().n == 36


def test_a_gauge_is_fitted_only_when_asked(reader, values):
    points = answer([{"metric": {"job": "a"}, "values": [[10, "1.234"], [11, "5"]]}])
    with pytest.raises(ValueError, match=r"sum by \(le\)"):
        values(points)
    (batch,) = reader(points, column="value", time="time", by="job")
    assert (batch.values.tolist(), batch.times.tolist()) == ([1.234, 5], [10, 11])
    assert values(answer([{"metric": {}, "value": [10, "7"]}]), column="value") == [7]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"status":"error","errorType":"bad_data","error":"parse error"}', "query: 'parse error'"),
        (answer([]), "found no buckets"),
        (as_answer(LATER)[:-90], "cut short"),
        (as_answer(LATER) * 2, "comes twice"),
        (as_answer(LATER).replace("+Inf", "3"), r"\+Inf' is missing"),
        (as_answer(LATER).replace('"13"', '"1"'), "cannot fall"),
        (as_vmrange(LATER).replace("0...1", "0..1"), "is no vmrange"),
        (as_otlp({}), "has no histogram"),
    ],
    ids=range(8),
)
def test_refusals(reader, content, message):
    with pytest.raises(ValueError, match=message):
        reader(content).sample()


@each_format
@pytest.mark.parametrize(
    "above", ["# a", "// a, b", "/* a\nb */", "<!-- a -->", "-- a", "; a", "% a"]
)
def test_comments_above_are_counted_in_a_file_from_windows(reader, write, above):
    read = reader(f"{above}\n{write(LATER)}".replace("\n", "\r\n").encode("utf-16"))
    assert (read.sample().n, read.findings.left_out["comment"]) == (36, above.count("\n") + 1)
