import csv
import io
import json
import os
import queue
import signal
import subprocess
import sys
import threading
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import tailfast as tf

GATE = "--quantile p90 --below 1000"
TABLE = "t.csv --column ms --time t"
posix_only = pytest.mark.skipif(os.name != "posix", reason="it polls a pipe, and sends signals")


def objects(out):
    return [json.loads(line) for line in out.splitlines()]


def rows_of(out):
    return list(csv.DictReader(io.StringIO(out)))


def latencies(size, seed=0):
    return np.random.default_rng(seed).lognormal(3, 0.5, size).round(3)


@pytest.fixture
def follow(tailfast, save):
    """Follow rows with these times, and return each window's start and size, and the remarks."""

    def run(times, flags="--window 10", ms=None):
        save("t.csv", t=times, ms=latencies(len(times)) if ms is None else ms)
        status, out, err = tailfast(f"check {TABLE} {GATE} {flags} --follow --json")
        return status, {row["start"]: row["n"] for row in objects(out)}, " ".join(err.split())

    return run


@pytest.mark.parametrize(
    "flags",
    [
        "--window 100",
        "--window 100 --by host --quantile p99.9 --over 40",
        "--window 100 --step 25 --by host",
        "--window 100 --step 30 --dependent",
        "--window 20 --step 50 --method hill --k 20",
        "--window 100s --worst-of 1h --counts count",
    ],
)
def test_fit_gives_the_rows_of_the_table(tailfast, save, flags):
    rng = np.random.default_rng(1)
    times = np.sort(np.r_[rng.uniform(15, 330, 4000), rng.uniform(720, 990, 4000)]).round(2)
    host, status = rng.choice(["a", "b"], 8000), np.where(np.arange(8000) == 5000, 503, 200)
    count = rng.integers(1, 4, 8000)
    save("t.csv", t=times, ms=latencies(8000), host=host, status=status, count=count)
    _, whole, _ = tailfast(f"fit {TABLE} {flags} --csv")
    status, out, _ = tailfast(f"fit {TABLE} {flags} --csv --follow")
    expected = sorted(rows_of(whole), key=lambda row: float(row["start"]))
    found = [{name: row[name] for name in expected[0]} for row in rows_of(out)]
    assert status == 0
    assert found == expected


def test_a_window_is_checked_as_if_it_were_alone(tailfast, save):
    times, ms = np.arange(6000) / 20, latencies(6000)
    ms[2000:4000] *= 3
    host = np.tile(["a", "b"], 3000)
    save("t.csv", t=times, ms=ms, host=host)
    status, out, err = tailfast(
        f"check {TABLE} --quantile p99 --below 120 --window 100 --by host --follow --json"
    )
    expected = [
        check
        for at in np.split(np.arange(6000), 3)
        for check in tf.check(
            ms[at], {0.99: 120}, by=host[at], times=times[at], window=100
        ).to_dict()["checks"]
    ]
    found = objects(out)
    assert [[row["low"], row["high"]] for row in found] == [own["interval"] for own in expected]
    assert [row["outcome"] for row in found] == ["holds"] * 2 + ["fails"] * 2 + ["holds"] * 2
    assert [row["closed"] for row in found] == [True] * 4 + [False] * 2
    assert status == 3
    assert "Of 6 checks, 2 fail" in err


def test_a_late_row_is_counted_and_left_out(follow):
    times = np.insert(np.arange(3000) / 100, [1500, 2500], [3, 4])
    status, sizes, err = follow(times)
    assert (status, sizes) == (0, {0: 1000, 10: 1000, 20: 1000})
    assert "late rows that came after their window had closed, and are not in it: 2" in err


def test_a_late_row_still_joins_the_windows_that_are_open(follow):
    _, sizes, err = follow(np.insert(np.arange(2000) / 100, 1400, 7), "--window 10 --step 5")
    assert sizes == {0: 1000, 5: 1001, 10: 1000, 15: 500}
    assert "not in it: 1" in err


def test_many_slow_late_rows_leave_the_outcome_open(follow):
    times = np.r_[np.arange(2000) / 100, np.full(300, 1.0)]
    status, _, err = follow(times, ms=np.r_[latencies(2000), np.full(300, 5000)])
    assert status == 4
    assert "300 late rows are over budget" in err
    assert follow(times)[0] == 0


def test_rows_stamped_with_their_start_are_waited_for(follow):
    ends = 2 + np.arange(3800) / 100
    starts = ends - np.where(np.arange(3800) % 10 == 0, 2, 0)
    _, sizes, err = follow(starts)
    assert list(sizes.values()) == np.bincount((starts // 10).astype(int)).tolist()
    assert "late" not in err


@pytest.mark.parametrize("place", [0, 1, 500, 999])
@pytest.mark.parametrize("stray", [17, 1e9])
def test_a_time_from_the_future_makes_no_row_late(follow, place, stray):
    _, sizes, err = follow(np.insert(np.arange(3000) / 100, place, stray))
    assert sizes[0] == sizes[20] == 1000
    assert sum(sizes.values()) == 3001
    assert "late" not in err


def test_endless_times_from_the_future_are_not_all_kept(follow):
    times = np.arange(3000) / 100
    times[::10] = 1e6 + 100 * np.arange(300)
    _, sizes, err = follow(times)
    assert [sizes[start] for start in (0, 10, 20)] == [900] * 3
    left_out = int(err.partition("far ahead of the others: ")[2].split()[0])
    assert left_out > 150
    assert sum(sizes.values()) + left_out == 3000


def test_the_windows_follow_a_clock_that_is_set_back(tailfast, save):
    save("a.csv", t=1e6 + np.arange(100), ms=latencies(100))
    save("b.csv", t=np.arange(1000) / 100, ms=latencies(1000))
    save("c.csv", t=10 + np.arange(1000) / 100, ms=latencies(1000))
    line = "fit a.csv b.csv c.csv --column ms --time t --window 10 --follow --json"
    _, out, err = tailfast(line)
    assert [objects(out)[-1][key] for key in ("start", "n", "late")] == [10, 1000, 1000]
    assert "go back" in err


def test_failures_without_a_value_reach_their_window(tailfast, save):
    is_lost = (np.arange(3000) < 1000) & (np.arange(3000) % 4 == 0)
    ms = np.where(is_lost, "", latencies(3000).astype(str))
    save("t.csv", t=np.arange(3000) / 100, ms=ms, status=np.where(is_lost, 504, 200))
    status, out, err = tailfast(f"check {TABLE} {GATE} --window 10 --follow --json")
    assert [(row["failed"], row["outcome"]) for row in objects(out)] == [
        (250, "fails"),
        (0, "holds"),
        (0, "holds"),
    ]
    assert status == 3
    assert "late" not in err


def test_text_has_one_header_and_ends_with_the_summary(tailfast):
    log = Path(__file__).parents[2] / "examples" / "access.log.gz"
    status, out, err = tailfast("check --quantile p99 --below 1s --window 15min --follow", log)
    lines = out.splitlines()
    assert (status, err) == (0, "")
    assert lines[0].split()[:3] == ["start", "end", "n"]
    assert [line[11:16] for line in lines[1:5]] == ["10:00", "10:15", "10:30", "10:45"]
    assert lines[5].startswith("Holds")
    assert "3 closed, and 1 open" in lines[6]


def test_names_stay_text(tailfast, save):
    save("t.csv", t=np.arange(400), ms=latencies(400), late=["=\x1b[2J"] * 400)
    line = f"check {TABLE} {GATE} --window 200 --by late --follow"
    assert "\x1b" not in tailfast(line)[1]
    assert rows_of(tailfast(f"{line} --csv")[1])[0]["key"].startswith("'=")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("", "--follow needs --window"),
        ("--window 10 --format junit", "junit needs a whole result"),
        ("--window 10 --format markdown", "markdown needs a whole result"),
        ("--window 10 -o out.json", "-o"),
        ("--window 10 --runs", "--follow does not go with --runs"),
        ("--degrees all", "--follow does not go with --degrees"),
        ("--window 10 --per host", "--follow does not go with --per"),
    ],
)
@pytest.mark.parametrize("command", ["fit", f"check {GATE}"])
def test_refusals(tailfast, command, flags, words):
    status, _, err = tailfast(f"{command} absent.csv --follow {flags}")
    assert status == 2
    assert words in err


def test_windows_need_a_time_column(tailfast, save):
    save("t.csv", ms=latencies(100))
    for more in "", "--follow":
        status, _, err = tailfast(f"fit t.csv --window 1min {more}")
        assert status == 2
        assert "name one with --time" in err


def test_rows_with_an_unreadable_time_are_counted(tailfast, save):
    times = (np.datetime64("2025-03-03T10:00:00") + np.arange(600)).astype(str)
    times[300] = "soon"
    save("t.csv", time=times, ms=latencies(600))
    for more in "", "--follow":
        _, _, err = tailfast(f"fit t.csv --column ms --window 5min --csv {more}")
        assert "time cannot be read" in err


def test_fit_fails_if_no_window_can_be_fitted(tailfast, save):
    save("t.csv", t=np.arange(20), ms=latencies(20))
    status, _, err = tailfast(f"fit {TABLE} --window 2 --follow")
    assert status == 1
    assert "no group or window can be fitted" in err


@pytest.mark.unsanitized
def test_closed_windows_are_let_go(tailfast, save):
    def peak(files):
        tracemalloc.start()
        tailfast("fit --column ms --time t --window 100 --follow --csv", *files)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    files = [f"{at}.csv" for at in range(30)]
    for at, file in enumerate(files):
        save(file, t=100 * at + np.arange(5000) / 50, ms=latencies(5000))
    peak(files[:3])
    # The 150,000 values and their times would take 2.4 MB.
    assert peak(files) < peak(files[:3]) + 600_000


class Piped:
    """The command at the end of a pipe that stays open."""

    def __init__(self, line):
        pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
        command = [sys.executable, "-m", "tailfast", *line.split()]
        self.process = subprocess.Popen(command, text=True, **pipes)
        self.out, self.err = queue.Queue(), queue.Queue()
        pairs = (self.process.stdout, self.out), (self.process.stderr, self.err)
        self.threads = [
            threading.Thread(target=lambda file, lines: list(map(lines.put, file)), args=pair)
            for pair in pairs
        ]
        for thread in self.threads:
            thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *details):
        self.process.kill()
        self.wait()
        self.process.__exit__(*details)

    def write(self, text):
        self.process.stdin.write(text)
        self.process.stdin.flush()

    def window(self):
        row = json.loads(self.out.get(timeout=60))
        return row["start"][11:16], row["n"], row["closed"]

    def wait(self):
        status = self.process.wait(60)
        for thread in self.threads:
            thread.join()
        return status


LINES = {
    "nginx": (
        "",
        '192.0.2.1 - - [03/Mar/2025:{clock} +0000] "GET / HTTP/1.1" 200 5 "-" "x" 0.0{ms}\n',
    ),
    "csv": ("time,ms\r\n", "2025-03-03T{clock},{ms}\r\n"),
    "json": ("", '{{"time": "2025-03-03T{clock}", "ms": {ms}}}\n'),
    "logfmt": ("", "time=2025-03-03T{clock} ms={ms}\n"),
}


def lines_at(kind, *clocks):
    return "".join(LINES[kind][1].format(clock=f"10:{at}", ms=10 + int(at[-2:])) for at in clocks)


@posix_only
@pytest.mark.parametrize("kind", LINES)
def test_a_slow_pipe_shows_each_window_at_once(kind):
    column = "" if kind == "nginx" else "--column ms"
    with Piped(f"check - {column} {GATE} --window 1min --follow --json") as piped:
        piped.write(LINES[kind][0] + lines_at(kind, "00:10", "00:30", "01:00", "01:01", "01:02"))
        assert piped.window() == ("10:00", 2, True)
        piped.write(lines_at(kind, "00:20", "02:05"))  # A lone row counts once the pipe is silent.
        assert piped.window() == ("10:01", 3, True)
        piped.write(lines_at(kind, "02:06"))
        piped.process.stdin.close()
        assert piped.window() == ("10:02", 2, False)
        assert piped.wait() == 4
        assert "are not in it: 1" in " ".join("".join(piped.err.queue).split())


@posix_only
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_it_with_the_open_window(number):
    with Piped(
        "check - --column ms --quantile p50 --below 5 --window 1min --follow --json"
    ) as piped:
        clocks = [f"0{minute}:{second:02}" for minute in (0, 1) for second in range(60)]
        piped.write(LINES["csv"][0] + lines_at("csv", *clocks))
        assert piped.window() == ("10:00", 60, True)
        piped.write(lines_at("csv", "01:59") + "2025-03-03T10:01:59,1")  # It may go on as 1000.
        piped.process.send_signal(number)
        assert piped.window() == ("10:01", 61, False)
        assert piped.wait() == 3
        assert piped.err.get().startswith("Fails")


@posix_only
def test_first_lines_that_cannot_be_read_are_named_at_once():
    with Piped("fit - --column typo --window 1min --follow") as piped:
        piped.write(LINES["csv"][0] + lines_at("csv", "00:01", "00:02"))
        assert "typo" in piped.err.get(timeout=60)
        piped.process.stdin.close()
        assert piped.wait() == 1
