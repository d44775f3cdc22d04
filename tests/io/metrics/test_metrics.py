"""Files of metrics whose plain reading counts some values twice, or not at all."""

import json

import numpy as np
import pytest

import tailfast as tf
from tailfast._io.metrics.names import rule_of, unit_of
from tests.io.metrics.test_scrapes import codes
from tests.io.writers import answer, lines
from tests.support import pareto

X = 0.02 * pareto(60_000, 2.5)
EDGES = [0.025, 0.03, 0.04, 0.05, 0.075, 0.1, 0.15, 0.25, 0.5, 1.0, 2.5]
MINUTES = np.split(X, 20)
EPOCH = 1_741_942_800


def own(x, edges=EDGES):
    return np.histogram(x, [-np.inf, *edges, np.inf])[0]


def up_to(x, edges=EDGES, spell="{:g}".format):
    return dict(zip([*map(spell, edges), "+Inf"], own(x, edges).cumsum().tolist(), strict=True))


def summed(*processes):
    """Do what sum by (le) does."""
    return {le: sum(one.get(le, 0) for one in processes) for one in processes for le in one}


def named(name, **labels):
    return labels | {"__name__": name} if name else labels


def instant(buckets, name="", **labels):
    metric = named(name, **labels)
    return [{"metric": metric | {"le": le}, "value": [EPOCH, str(n)]} for le, n in buckets.items()]


def ranged(steps, name="", step=60, first=0, **labels):
    points = {}
    for i, buckets in enumerate(steps, first):
        for le, n in buckets.items():
            points.setdefault(le, []).append([EPOCH + step * i, str(n)])
    return [{"metric": named(name, **labels, le=le), "values": v} for le, v in points.items()]


def times(factor, buckets):
    return {le: factor * n for le, n in buckets.items()}


def as_text(buckets, name="rtt_seconds_bucket", end=""):
    return "".join(f'{name}{{le="{le}"}} {n}{end}\n' for le, n in buckets.items())


def as_printed(buckets, name=""):
    return "".join(f'{name}{{le="{le}"}} => {n} @[{EPOCH}]\n' for le, n in buckets.items())


TOTALS = [up_to(X[: 3000 * i]) for i in range(21)]


def assert_holds(read, x=X):
    """Check that the histogram is exactly that of `x`, on whichever edges it has kept."""
    found = read.sample()
    np.testing.assert_allclose(found.counts, np.histogram(x, found.edges)[0], atol=1e-6)
    assert found.n == x.size
    return found


def test_the_expected_histogram_gives_the_quantile():
    result = tf.fit(tf.Histogram([0, *EDGES, np.inf], own(X)))
    assert result.quantile(0.99) == pytest.approx(0.02 * 100 ** (1 / 2.5), rel=0.03)


@pytest.mark.parametrize("other", [EDGES[:6], EDGES[::2], [0.035, 0.08, 0.3]])
@pytest.mark.parametrize(
    "write",
    [
        lambda mix: answer(instant(times(1.0003, mix(X)))),
        lambda mix: answer(instant(mix(X))),
        lambda mix: answer(ranged([mix(minute) for minute in MINUTES])),
        lambda mix: answer(ranged([mix(X[: 3000 * i]) for i in range(21)])),
        lambda mix: as_printed(times(1.0003, mix(X))),
        lambda mix: as_text(mix(X)),
    ],
    ids=["increase", "totals", "increases", "range of totals", "promtool", "text"],
)
def test_a_sum_over_different_edges_is_refused(reader, write, other):
    content = write(lambda x: summed(up_to(x[::3]), up_to(x[1::3]), up_to(x[2::3], other)))
    with pytest.raises(ValueError, match=r"cannot fall.*different edges"):
        reader(content).sample()


def test_the_remedy_for_different_edges_is_exact(reader):
    apart = instant(up_to(X[::2]), instance="a") + instant(up_to(X[1::2], EDGES[:6]), instance="b")
    assert assert_holds(reader(answer(apart))).edges[1:-1].tolist() == EDGES[:6]


def test_a_small_process_with_fewer_edges_costs_the_edges_in_doubt(reader):
    mixed = summed(up_to(X[900:]), up_to(X[:900], EDGES[:6]))
    read = reader(answer(instant(mixed)))
    found = assert_holds(read)
    assert (codes(read), found.edges[-2]) == (["layouts"], 0.075)
    low, high = tf.fit(found).quantile_interval(0.999)
    assert low < np.quantile(X, 0.999) < high


def test_a_fall_is_weighed_against_all_the_series_that_are_added(reader):
    quiet = instant({"0.025": 3.2, "0.03": 1.1} | dict.fromkeys(list(TOTALS[0])[2:], 4.3), pod="b")
    read = reader(content := answer(instant(up_to(X), pod="a") + quiet))
    assert (read.sample().n, 0.5 in read.sample().edges) == (60_004, True)
    assert [part.histogram.n for part in reader(content, by="pod")] == [60_000, 4]


def test_a_fall_with_nothing_above_it_changes_nothing(reader):
    mixed = summed(up_to(X[::2], [*EDGES, 50]), up_to(X[1::2], [*EDGES, 50, 99]))
    read = reader(answer(instant(mixed)))
    assert (assert_holds(read).counts[:11].tolist(), codes(read)) == (own(X)[:11].tolist(), [])


def test_spellings_of_an_edge_are_added(reader):
    def mix(x):
        return summed(up_to(x[::2]), up_to(x[1::2], spell=str))

    assert {"1", "1.0"} <= set(mix(X))
    steps = answer(ranged([mix(minute) for minute in MINUTES]))
    for content in answer(instant(mix(X))), steps, as_text(mix(X)), as_printed(mix(X)):
        assert reader(content).sample().counts.tolist() == own(X).tolist()
    assert tf.Histogram.from_prometheus(mix(X)).counts.tolist() == own(X).tolist()
    with pytest.raises(ValueError, match="comes twice"):
        tf.Histogram.from_prometheus([*mix(X).items(), ("1", 5)])


def test_an_edge_that_an_upgrade_renames_is_one_counter(reader):
    # For five minutes a query still returns the last count under the old name.
    later = [up_to(X[: 3000 * i], spell=str) | {"1": TOTALS[9]["1"]} for i in range(10, 15)]
    steps = TOTALS[:10] + later + [up_to(X[: 3000 * i], spell=str) for i in range(15, 21)]
    read = reader(answer(ranged(steps, "rtt_bucket", instance="a")))
    assert read.sample().counts.tolist() == own(X).tolist()
    with pytest.raises(ValueError, match="cannot fall"):
        reader(answer(ranged(steps))).sample()


@pytest.mark.parametrize(
    ("name", "rule", "unit"),
    [
        ("job:rtt_seconds_bucket:rate5m", ("rate", 300), "s"),
        ("job:rtt_milliseconds:sum_rate30s", ("rate", 30), "ms"),
        ("job:rtt_bucket:rate_30s", ("rate", 30), None),
        ("job:size_bytes_bucket:increase1h30m", ("increase", 5400), "bytes"),
        ("job:rtt_seconds_bucket:sum_irate", ("irate", None), "s"),
        ("rtt_seconds_bucket:1m_by_le_rate_sum", ("rate", 60), "s"),
        ("job:rate1m:rtt_seconds_bucket", ("rate", 60), "s"),
        ("job:rate_limit_wait_seconds_bucket:sum", None, "s"),
        ("job:rtt_bucket:aggregate5m", None, None),
        ("cluster:job:rate_limit_seconds_bucket", None, "s"),
        ("token_bucket_rate_seconds", None, "s"),
        ("vllm:rate_limit_seconds", None, "s"),
    ],
)
def test_what_a_name_says(name, rule, unit):
    assert (rule_of(name), unit_of(None, name)) == (rule, unit)


@pytest.mark.parametrize(("function", "factor"), [("rate", 1 / 60), ("increase", 1)])
def test_a_recorded_rate_or_increase_counts_each_value_once(reader, function, factor):
    name = f"job:rtt_seconds_bucket:{function}1m"
    minutes = [times(factor, up_to(minute)) for minute in MINUTES]
    read = reader(answer(ranged(minutes, name)))
    assert_holds(read)
    assert (codes(read), read.findings.unit) == (["range"], "s")
    # Windows of a minute, every 15 s.
    quarters = (X[max(750 * i - 3000, 0) : 750 * i] for i in range(1, 84))
    assert_holds(reader(answer(ranged([times(factor, up_to(x)) for x in quarters], name, 15))))
    read = reader(answer(ranged(minutes[::2], name, 120)))
    assert_holds(read, np.concatenate(MINUTES[::2]))
    assert "between them is not seen" in read.findings.notes[0].message
    for content in answer(instant(minutes[0], name)), as_printed(minutes[0], name):
        assert_holds(reader(content), MINUTES[0])
    for time in lambda i: f" {EPOCH + 60 * i}", lambda i: f" {EPOCH + 60 * i}000":
        assert_holds(reader("".join(as_text(b, name, time(i)) for i, b in enumerate(minutes))))


@pytest.mark.parametrize("operation", ["sum_rate", "irate1m"])
def test_rates_over_an_unknown_time_ask_for_an_increase(reader, operation):
    name, rates = f"job:rtt_bucket:{operation}", [times(1 / 60, up_to(x)) for x in MINUTES]
    with pytest.raises(ValueError, match=r"holds rates.*increase\("):
        reader(answer(ranged(rates, name))).sample()
    read = reader(answer(instant(rates[0], name)))
    assert (read.sample().n, codes(read)) == (50, ["rates"])


@pytest.mark.parametrize("name", ["rtt_bucket", "job:rtt_bucket:recent"])
def test_counts_that_fall_at_most_steps_are_no_running_totals(reader, name):
    assert_holds(reader(answer(ranged([up_to(minute) for minute in MINUTES], name))))


def test_one_restart_in_a_recorded_sum_does_not_count_the_others_again(reader):
    restarted = [up_to(X[3000 * 10 * (i > 10) : 3000 * i : 2]) for i in range(21)]
    both = [summed(one, up_to(X[1 : 3000 * i : 2])) for i, one in enumerate(restarted)]
    read = reader(answer(ranged(both, "job:rtt_bucket:sum")))
    assert_holds(read, np.concatenate(MINUTES[:10] + MINUTES[11:]))
    read = reader(answer(ranged(restarted, "vllm:rtt_bucket", instance="a")))
    assert_holds(read, X[::2])


def with_created(x, start):
    return f"# TYPE rtt_seconds histogram\n{as_text(up_to(x))}rtt_seconds_created {start}\n# EOF\n"


def on_one_line(x, start):
    buckets = ",".join(f"{le}:{n}" for le, n in up_to(x).items())
    return f"# TYPE rtt histogram\nrtt {{count:{x.size},bucket:[{buckets}]}} st@{start}\n# EOF\n"


def export(x, start, time=9999, temporality=2):
    point = {"startTimeUnixNano": f"{start}000000000", "timeUnixNano": f"{time}000000000"}
    point |= {"explicitBounds": EDGES, "bucketCounts": list(map(str, own(x))), "sum": x.sum()}
    data = {"aggregationTemporality": temporality, "dataPoints": [point | {"count": str(x.size)}]}
    scopes = [{"metrics": [{"name": "rtt", "unit": "s", "histogram": data}]}]
    return json.dumps({"resourceMetrics": [{"scopeMetrics": scopes}]}) + "\n"


@pytest.mark.parametrize("write", [with_created, on_one_line, export])
def test_a_start_time_that_moved_is_a_restart_though_no_count_fell(reader, save, write):
    earlier = (save(write(X[:20_000], 1000)),)
    assert_holds(reader(write(X, 1000), minus=earlier), X[20_000:])
    assert_holds(reader(write(X, 0), minus=earlier), X[20_000:])  # Zero stands for unknown.
    with pytest.raises(ValueError, match=r"moved by 600 s, which means a restart.*the restart$"):
        reader(write(X, 1600), minus=earlier).sample()
    with pytest.raises(ValueError, match="check their order"):
        reader(write(X, 400), minus=earlier).sample()


def test_a_later_export_may_include_the_earlier_and_a_restart(reader, save):
    first = export(X[:10_000], 1000, 1100)
    later = first + export(X[:30_000], 1000, 1200) + export(X[30_000:], 1300)
    assert_holds(reader(later, minus=(save(first),)), X[10_000:])


@pytest.mark.parametrize(("moved", "expected"), [(1, []), (600, ["restart"])])
def test_a_restart_of_the_exporter_is_noted(reader, save, moved, expected):
    def page(x, start):
        return f"process_start_time_seconds {start:e}\n{as_text(up_to(x))}"

    read = reader(page(X, 1000 + moved), minus=(save(page(X[:20_000], 1000)),))
    assert (read.sample().n, codes(read)) == (40_000, expected)


def test_a_partial_answer_says_so(reader):
    for flag, expected in (True, ["partial"]), (False, []):
        read = reader(answer(instant(up_to(X)), isPartial=flag, warnings=None))
        assert (assert_holds(read).n, codes(read)) == (X.size, expected)
    with pytest.raises(ValueError, match=r"no buckets.*partial"):
        reader(answer([], isPartial=True)).sample()


def exported(steps, change=lambda count: count):
    """Return the lines of VictoriaMetrics's export for these of the minutes."""
    return [
        {
            "metric": {"__name__": "rtt_seconds_bucket", "le": le},
            "values": [change(TOTALS[i][le]) for i in steps],
            "timestamps": [1000 * (EPOCH + 60 * i) for i in steps],
        }
        for le in TOTALS[0]
    ]


def test_an_export_in_pieces_is_joined(reader):
    early, late = exported(range(10)), exported(range(10, 21))
    stale = [line | {"timestamps": [1000 * EPOCH + 7]} for line in exported([0], lambda _: None)]
    other_scraper = exported([5, 20], lambda count: count // 2)
    for pieces in early + late, late + early + early + stale, other_scraper + late + early:
        assert_holds(reader(lines(pieces)))
    with pytest.raises(ValueError, match="numbers of values and of timestamps"):
        reader(lines([*early, late[0] | {"values": [1]}])).sample()


def test_an_exported_series_may_be_longer_than_a_chunk(reader, small_chunks):
    assert_holds(reader(lines(exported(sorted([*range(21)] * 40)))))


def test_an_export_as_text_is_a_range(reader):
    pages = [as_text(one, end=f" {EPOCH + 60 * i}000") for i, one in enumerate(TOTALS)]
    read = reader("rtt_seconds_count 0\n" + "".join(sorted("".join(pages).splitlines(True))))
    assert (assert_holds(read).n, codes(read)) == (X.size, ["range"])
    with pytest.raises(ValueError, match="repeats a bucket"):
        reader(pages[3] * 2).sample()


def test_the_pages_of_a_range_are_joined_unless_they_disagree(reader):
    first = answer(ranged(TOTALS[:11]))
    assert_holds(reader(f"{first}\n{answer(ranged(TOTALS[10:], first=10))}"))
    with pytest.raises(ValueError, match="comes twice, with different counts"):
        reader(f"{first}\n{answer(ranged(TOTALS[10:]))}").sample()


def test_the_pages_of_a_native_histogram_are_joined(reader):
    def page(*points):
        found = [[time, {"buckets": [[0, "1", "2", n], [0, "2", "4", "1"]]}] for time, n in points]
        return answer([{"metric": {"__name__": "rtt"}, "histograms": found}]) + "\n"

    assert reader(page((1, "3"), (2, "5")) + page((2, "5"), (3, "9"))).sample().n == 6
    for points, message in ([(1, "3"), (1, "4")], "comes twice"), ([("NaN", "3")], "not the time"):
        with pytest.raises(ValueError, match=message):
            reader(page(*points)).sample()


def metrics_in(text):
    exports = map(json.loads, text.splitlines())
    return [one["resourceMetrics"][0]["scopeMetrics"][0]["metrics"][0] for one in exports]


def total(first, last, start):
    return export(X[3000 * first : 3000 * last], 60 * start, 60 * last)


@pytest.mark.parametrize(
    "exports",
    [
        [total(0, i, i) for i in range(1, 21)],
        [total(0, i, 1 if i < 9 else 9) for i in range(1, 21)],
        [total(0 if i < 13 else 12, i, i) for i in range(1, 21)],
        [export(X[:9000], 1, 180), total(0, 7, 7), total(0, 8, 7), export(X[24_000:], 500)],
        [export(MINUTES[i], 60 * i, 60 * i + 60, 1) for i in [*range(20), *range(0, 20, 2)]],
        [export(part, 60, 120, 1) for part in MINUTES],
    ],
    ids=["no start", "collector restarts", "process restarts", "both", "sent twice", "writers"],
)
@pytest.mark.parametrize("order", [1, -1])
def test_otlp_counts_each_value_once(reader, exports, order):
    text = "".join(exports[::order])
    assert_holds(reader(text))
    assert tf.Histogram.from_opentelemetry(metrics_in(text)).counts.tolist() == own(X).tolist()


def test_exports_may_stand_in_an_array(reader, request):
    text = json.dumps([json.loads(total(0, i, i)) for i in range(1, 21)], indent=1)
    assert_holds(reader(text))
    request.getfixturevalue("small_chunks")
    assert_holds(reader(text))


def test_a_federated_page_has_its_histogram_read_and_a_rule_on_request(reader):
    rule = "job:rtt_seconds_bucket:rate1m"
    rules = as_text(times(1 / 60, up_to(MINUTES[0])), rule)
    rules += as_text({"0.5": 0.99}, "job:rtt_seconds_bucket:ratio_rate5m")
    assert_holds(reader(rules + as_text(up_to(X))))
    for content in rules, rules + as_text(up_to(X)):
        assert_holds(reader(content, metric=rule), MINUTES[0])


def test_a_metric_that_repeats_a_bucket_spares_the_others(reader):
    text = as_text({"+Inf": 0}, "memory_bucket") * 2 + as_text(up_to(X))
    assert_holds(reader(text, metric="rtt_seconds"))
    with pytest.raises(ValueError, match="line 2 repeats a bucket"):
        reader(text, metric="memory").sample()


def test_deltas_that_were_sent_again_are_noted_but_those_with_no_time_all_count(reader):
    read = reader(export(X, 1, 2, 1) * 3)
    assert (read.sample().n, read.findings.notes[0].message[-2:]) == (X.size, "2.")
    assert reader(export(X, 0, 0, 1) * 3).sample().n == 3 * X.size


def test_bare_points_that_start_when_they_end_are_ambiguous():
    metrics = metrics_in(total(0, 1, 1) + total(0, 2, 2))
    with pytest.raises(ValueError, match="deltas or running totals"):
        tf.Histogram.from_opentelemetry([one["histogram"]["dataPoints"][0] for one in metrics])
