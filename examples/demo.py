"""Take a simulated incident from the failed gate to its time and its slice, and write the page."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np

ROUTES = {"/products": 18, "/cart": 25, "/checkout": 30, "/search": 55}  # Median milliseconds.
HOSTS = [f"web-{number}" for number in range(1, 7)]
REGIONS = ["eu", "us", "asia"]
START = np.datetime64("2025-03-03T14:00:00")
FAULT = START + np.timedelta64(37, "m")


def write_log(path, count=200_000):
    """Write an hour of requests. /search is always the slowest, and is not at fault."""
    rng = np.random.default_rng(0)
    times = START + np.sort(rng.integers(3_600_000, size=count)).astype("m8[ms]")
    route, host, region = (rng.choice(list(names), count) for names in (ROUTES, HOSTS, REGIONS))
    work = np.array([ROUTES[name] for name in route]) * rng.lognormal(0, 0.35, count)
    ms = work + 6 * rng.pareto(2.5, count)
    # From the fault on, half the checkouts on one host wait for a lock.
    waits = (times >= FAULT) & (route == "/checkout") & (host == "web-4")
    ms += np.where(waits & (rng.random(count) < 0.5), rng.lognormal(6, 0.5, count), 0)
    rows = zip(times.astype(str), route, host, region, ms.round(1).astype(str), strict=True)
    path.write_text("\n".join(["time,route,host,region,latency_ms", *map(",".join, rows), ""]))


def tailfast(line, folder):
    """Return what a command prints. A budget that fails is an answer, and not an error."""
    command = [sys.executable, "-m", "tailfast", *shlex.split(line)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode not in (0, 3):
        sys.exit(done.stderr or done.stdout)
    return done.stdout


def show(question, line, folder):
    """Print a command and its answer, without the account of what it read. Return the answer."""
    answer = tailfast(line, folder).partition("\n  read ")[0]
    print(f"# {question}\n$ tailfast {line}\n{answer}\n", flush=True)
    return answer


def main(folder):
    """Write the log in `folder`, and ask the three questions."""
    folder.mkdir(parents=True, exist_ok=True)
    write_log(folder / "requests.csv")
    gate = "check requests.csv --quantile p99 --below 200ms --where 'time>=2025-03-03T14:50'"
    show("Were the last ten minutes within budget?", gate, folder)
    since = re.search(r" at (\S+)", show("Since when?", "changes requests.csv", folder))[1]
    show("Where?", f"explain requests.csv --split 'time>={since}'", folder)
    page = "plot requests.csv -o incident.html"
    tailfast(page, folder)
    print(f"# All on one page\n$ tailfast {page}\nOpen {os.path.relpath(folder / 'incident.html')}")


if __name__ == "__main__":
    main(Path(__file__).parents[1] / "build" / "demo")
