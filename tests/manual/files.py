"""Simulated files, under the names that the manual's examples read."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd

from tests.support import pareto

N = 3000
MS = (10 * pareto(N)).round(2)


def table():
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "ms": MS,
            "rtt_s": MS / 1000,
            "amount": MS * 100,
            "return": rng.standard_t(3, N) / 100,
            "rate": np.where(MS > 50, 1, 20),
            "host": rng.choice(["a", "b"], N),
            "at": pd.date_range("2025-03-03", periods=N, freq="s"),
        }
    )


def csv(path):
    table().to_csv(path, index=False)


def json_lines(path):
    rows = ({"http": {"ms": r.ms, "duration": r.ms}, "host": r.host} for r in table().itertuples())
    path.write_text("".join(json.dumps(row) + "\n" for row in rows))


def degrees(path):
    degree, count = np.unique(pareto(N).astype(int), return_counts=True)
    pd.DataFrame({"degree": degree, "count": count}).to_csv(path, index=False)


def app_log(path):
    rows = table().itertuples()
    path.write_text("".join(f"level=info path=/{r.host} took={r.ms}ms\n" for r in rows))


def calls(path):
    details = [{"latency": r.ms, "status": "OK"} for r in table().itertuples()]
    path.write_text(json.dumps({"details": details}))


def buckets(path):
    """Write the increase of a lognormal law's counts, as Prometheus answers it."""
    edges = ["0.025", "0.05", "0.1", "0.25", "0.5", "1", "2.5", "+Inf"]
    counts = [162503.4, 502581.1, 840508.9, 989499.2, 999575.3, 1000057.8, 1000066.9, 1000066.9]
    pairs = zip(edges, counts, strict=True)
    series = [{"metric": {"le": le}, "value": [0, str(count)]} for le, count in pairs]
    data = {"resultType": "vector", "result": series}
    path.write_text(json.dumps({"status": "success", "data": data}))


def scrape(path, requests):
    lines = (
        f'request_seconds_bucket{{route="/{route}",le="{le}"}} {np.sum(rows.rtt_s <= le)}\n'
        for route, rows in table()[:requests].groupby("host")
        for le in [*0.02 * 2.0 ** np.arange(8), np.inf]
    )
    path.write_text("".join(lines))


def runs(stem):
    """Write five runs of a load test. Those of the branch are slower by 40%."""
    rng = np.random.default_rng(len(stem))
    for number in range(1, 6):
        level = (1.4 if stem == "branch" else 1) * rng.lognormal(0, 0.05)
        ms = level * rng.lognormal(3, 0.5, N)
        pd.DataFrame({"ms": ms.round(2)}).to_csv(f"{stem}-{number}.csv", index=False)


WRITERS = {
    "buckets.json": buckets,
    "earlier.prom": lambda path: scrape(path, N // 3),
    "later.prom": lambda path: scrape(path, N),
    "run.json": calls,
    "app.log": app_log,
    "access.tsv": lambda path: table()[["host", "at", "ms"]].to_csv(path, sep="\t", index=False),
    "degrees.csv": degrees,
    "latencies.txt": lambda path: np.savetxt(path, MS),
    "requests.jsonl": json_lines,
    "requests.parquet": lambda path: table().to_parquet(path),
}


def write_those_in(text):
    """Write each file that `text` names and that is not there yet. Any other CSV is `table`."""
    for stem in set(re.findall(r"(\w+)-\*\.csv", text)):
        runs(stem)
    for name in set(re.findall(r"(?<![\w./*])[\w-]+(?:\.[a-z]+)+", text)):
        writer = WRITERS.get(name, csv if name.endswith((".csv", ".csv.gz")) else None)
        if writer and not Path(name).exists():
            writer(Path(name))
