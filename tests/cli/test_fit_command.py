import gzip
import subprocess
import sys

import pytest

import tailfast as tf
from tailfast._cli import main
from tests.cli.outputs import result_in
from tests.support import pareto, shared_file

X = pareto(3000)
COLUMN = "".join(f"{value!r}\n" for value in X.tolist())
TABLE = "host,id,ms\n" + "".join(f"a,{i},{value!r}\n" for i, value in enumerate(X.tolist()))


@pytest.fixture
def run(tmp_path, capsys):
    def run(content, *flags):
        (tmp_path / "data").write_bytes(content.encode() if isinstance(content, str) else content)
        return main(["fit", str(tmp_path / "data"), *flags]), *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        (COLUMN, []),
        ("ms\n" + COLUMN, []),
        (gzip.compress(COLUMN.encode()), []),
        (TABLE, ["--column", "ms"]),
    ],
    ids=["column", "header", "gzip", "csv"],
)
def test_the_command_agrees_with_python(run, content, flags):
    status, out, err = run(content, "--json", *flags)
    assert (status, result_in(out), err) == (0, tf.fit(X).to_dict(), "")


def test_standard_input_gives_the_report():
    command = [sys.executable, "-m", "tailfast", "fit", "-"]
    done = subprocess.run(command, input=COLUMN, capture_output=True, text=True, check=True)
    assert done.stdout == f"{tf.fit(X)}\n  read        column 1; rows used: {X.size:,}\n"


def test_a_quantile_past_the_data_is_marked(run):
    *_, inside, past = run(COLUMN, "--quantile", "0.95", "--quantile", "0.99995")[1].splitlines()
    assert (inside.endswith("extrapolated"), past.endswith("extrapolated")) == (False, True)


def test_counts(run):
    _, out, _ = run(TABLE, "--counts", "id", "--json")
    assert result_in(out) == tf.fit(X, counts=range(X.size)).to_dict()


def test_missing_cells_are_counted(run):
    status, out, _ = run(TABLE + "a,1,\na,2,NA\n", "--column", "ms")
    assert status == 0
    assert "skipped: 2" in out


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        ("", [], "empty"),
        ("1\n2\n3\n", [], "too small"),
        ("1\nslow\n3\n", [], "'slow'"),
        ("1\ninf\n3\n", [], "infinite"),
        ("id,ms\n1,2\n", [], "id, ms"),
        ("id,ms\n1,2\n", ["--column", "rtt"], "id, ms"),
        (b"\x1f\x8bbroken", [], ""),
    ],
)
def test_bad_data_exits_with_one(run, content, flags, message):
    status, out, err = run(content, *flags)
    assert (status, out) == (1, "")
    assert err.startswith("tailfast: ")
    assert message in err


def test_bad_usage_exits_with_two(run):
    with pytest.raises(SystemExit, match="2"):
        run(COLUMN, "--jsn")


def test_seattle(capsys):
    assert main(["fit", str(shared_file("data/seattle-rtt.csv.gz")), "--column", "rtt_s"]) == 0
    assert "n = 1,009,008" in capsys.readouterr().out
