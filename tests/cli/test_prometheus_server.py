"""The command on the answers of a real Prometheus server, which scrapes an exporter of ours."""

import io
import json
import os
import shutil
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.parse
import urllib.request
from contextlib import nullcontext
from types import SimpleNamespace

import numpy as np
import prometheus_client
import pytest

import tailfast as tf
from tests.support import pareto

EDGES = 0.02 * 2.0 ** np.arange(12)
BEFORE = {"/cart": 0.02 * pareto(3000, 3, seed=1), "/search": 0.02 * pareto(3000, 3, seed=2)}
DURING = {
    "/cart": 0.02 * pareto(20_000, 2.5, seed=3),
    "/search": 0.02 * pareto(20_000, 1.2, seed=4),
}
AFTER = {"/cart": 0.02 * pareto(60_000, 2.5, seed=5)}  # So many that no bucket falls.
RULE = "job:request_seconds_bucket:rate2s"
PATIENCE = 90  # Seconds. Prometheus looks for targets only every five.

get = urllib.request.build_opener(urllib.request.ProxyHandler({})).open


class Server:
    def __init__(self, process, port):
        self.process, self.address = process, f"http://127.0.0.1:{port}/api/v1"

    def ask(self, query, **times):
        path = "query_range" if "step" in times else "query"
        form = urllib.parse.urlencode({"query": query, **times})
        with get(f"{self.address}/{path}?{form}", timeout=PATIENCE) as answer:
            return answer.read()

    def number(self, query, **times):
        return float(json.loads(self.ask(query, **times))["data"]["result"][0]["value"][1])

    def wait_for(self, count, query="sum(request_seconds_count)", after=0):
        """Return a time at which the query gives this count."""
        deadline = time.monotonic() + PATIENCE
        while time.monotonic() < deadline and self.process.poll() is None:
            try:
                now = round(time.time(), 3)
                if now > after and self.number(query, time=now) == count:
                    return now
            except urllib.error.HTTPError as answer:
                answer.close()
            except (OSError, IndexError):
                pass
            time.sleep(0.1)
        pytest.fail(f"Prometheus did not come to answer {query} with {count}")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Serve some requests, then more, and more after a restart. Give the times and the pages."""
    if not (program := shutil.which("prometheus")):
        give_up = pytest.fail if os.environ.get("TAILFAST_REQUIRE_TOOLS") == "1" else pytest.skip
        give_up("prometheus is not installed")
    registry = prometheus_client.CollectorRegistry()
    settings = {"labelnames": ["route"], "registry": registry, "buckets": EDGES}
    metric = prometheus_client.Histogram("request_seconds", "Times.", **settings)
    exporter, _ = prometheus_client.start_http_server(0, "127.0.0.1", registry)
    target, folder = f"127.0.0.1:{exporter.server_port}", tmp_path_factory.mktemp("prometheus")
    job = {"job_name": "app", "scrape_interval": "200ms", "static_configs": [{"targets": [target]}]}
    rule = {"record": RULE, "expr": "sum by (le) (rate(request_seconds_bucket[2s]))"}
    group = {"name": "app", "interval": "200ms", "rules": [rule]}
    (folder / "rules.yml").write_text(json.dumps({"groups": [group]}))
    config = {"scrape_configs": [job], "rule_files": ["rules.yml"]}
    (folder / "config.yml").write_text(json.dumps(config))
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    flags = ["--config.file=config.yml", "--storage.tsdb.path=data", "--log.level=error"]
    process = subprocess.Popen(
        [program, *flags, f"--web.listen-address=127.0.0.1:{port}"], cwd=folder
    )
    try:
        server, count, times, calms, pages = Server(process, port), 0, [], [], []
        for requests in BEFORE, DURING, AFTER:
            if requests is AFTER:
                registry.unregister(metric)
                metric = prometheus_client.Histogram("request_seconds", "Times.", **settings)
                for route in DURING:
                    metric.labels(route)
                server.wait_for(count := 0)
            for route, seconds in requests.items():
                for value in seconds.tolist():
                    metric.labels(route).observe(value)
                count += seconds.size
            times.append(server.wait_for(count))
            calms.append(server.wait_for(0, f'{RULE}{{le="+Inf"}}', after=times[-1] + 0.5))
            with get(f"http://{target}/metrics", timeout=PATIENCE) as page:
                pages.append(folder / f"{count}.prom")
                pages[-1].write_bytes(page.read())
        yield SimpleNamespace(server=server, start=times[0], end=times[1], calms=calms, pages=pages)
    finally:
        process.kill()
        process.wait()
        exporter.shutdown()
        exporter.server_close()


@pytest.fixture
def pipe(monkeypatch):
    return lambda data: monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))


def counted(*requests):
    seconds = np.concatenate([x for routes in requests for x in routes.values()])
    return np.histogram(seconds, np.r_[-np.inf, EDGES, np.inf])[0].tolist()


@pytest.mark.parametrize("buckets", ["{}", "sum by (le) ({})", "sum by (le) (increase({}[1m]))"])
def test_an_instant_is_the_histogram_that_histogram_quantile_sees(run, pipe, buckets):
    query = buckets.format("request_seconds_bucket")
    pipe(run.server.ask(query, time=run.end))
    with pytest.warns(match="2 series") if buckets == "{}" else nullcontext():
        found = tf.read("-")
    if "increase" not in query:
        assert found.counts.tolist() == counted(BEFORE, DURING)
    result, shares = tf.fit(found), found.counts.cumsum() / found.counts.sum()
    for q in 0.9, 0.99, 0.999:
        theirs = run.server.number(f"histogram_quantile({q}, sum by (le) ({query}))", time=run.end)
        assert np.interp(q, shares[:-1], EDGES) == pytest.approx(theirs, rel=1e-9)
        assert EDGES.searchsorted(result.quantile(q)) == EDGES.searchsorted(theirs)


@pytest.mark.parametrize(
    "query", ["request_seconds_bucket", "sum by (le) (request_seconds_bucket)"]
)
def test_a_range_holds_the_requests_within_it(run, pipe, query):
    pipe(run.server.ask(query, start=run.start, end=run.end + 0.1, step=0.05))
    with pytest.warns(match="running totals|2 series"):
        assert tf.read("-").counts.tolist() == counted(DURING)


def test_the_command_parts_an_answer_or_two_scrapes_by_route(run, pipe, tailfast):
    flags = "--by route --quantile 0.99 --json"
    pipe(run.server.ask("request_seconds_bucket", start=run.start, end=run.end + 0.1, step=0.05))
    table = json.loads(tailfast(f"fit - {flags}")[1])
    assert table == json.loads(tailfast(f"fit {flags}", run.pages[1], "--minus", run.pages[0])[1])
    assert (table["route"], table["n"]) == (list(DURING), [20_000] * 2)
    for route, ours in zip(table["route"], table["p99"], strict=True):
        now, then = (
            f'request_seconds_bucket{{route="{route}"}} @ {t}' for t in (run.end, run.start)
        )
        theirs = run.server.number(f"histogram_quantile(0.99, {now} - {then})")
        true = np.quantile(DURING[route], 0.99)
        assert abs(ours - true) < abs(theirs - true)  # A straight line overshoots in a tail.


@pytest.mark.parametrize("step", [0.1, 0.4])
def test_a_recording_rule_of_rates_holds_the_requests_within_its_range(run, pipe, step):
    pipe(run.server.ask(RULE, start=run.calms[0], end=run.calms[1], step=step))
    with pytest.warns(match=f"rate over 2 s. Each step was counted for {step} s"):
        found = tf.read("-")
    # rate() extrapolates, and a busy machine skips scrapes. Unscaled, n is 2.5 or 10 times this.
    assert 0.5 < found.n / 40_000 < 2
    expected = np.cumsum(counted(DURING)) / 40_000
    assert found.counts.cumsum() / found.counts.sum() == pytest.approx(expected, abs=0.03)


def test_a_range_counts_a_restart_from_zero(run, pipe):
    pipe(run.server.ask("request_seconds_bucket", start=run.start, end=run.calms[2], step=0.05))
    with pytest.warns(match="restart were counted from zero: 2|2 series") as said:
        assert tf.read("-").counts.tolist() == counted(DURING, AFTER)
    assert len(said) == 2


def test_a_restart_between_two_scrapes_is_seen_though_no_count_fell(run, tailfast):
    early, late = (tf.read(page, labels={"route": "/cart"}) for page in run.pages[::2])
    assert (late.counts >= early.counts).all()
    status, _, errors = tailfast("fit --label route=/cart", run.pages[2], "--minus", run.pages[0])
    assert (status, "means a restart" in errors) == (1, True)


def test_comparing_two_scrapes_names_minus(run, tailfast):
    assert "--minus" in tailfast("compare", *run.pages[:2])[1]
    assert "--minus" in tailfast("compare --json", *run.pages[:2])[1]


def test_the_servers_refusal_is_passed_on(run, pipe, tailfast):
    with pytest.raises(urllib.error.HTTPError) as refusal:
        run.server.ask("sum(")
    with refusal.value as answer:
        pipe(answer.read())
    status, _, errors = tailfast("fit -")
    assert (status, "Prometheus refused the query" in errors) == (1, True)
