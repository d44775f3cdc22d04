import errno
import os
from pathlib import Path

import pytest

import tailfast as tf
from tests.cli.outputs import result_in
from tests.support import pareto

X = -pareto(6000)


@pytest.fixture(autouse=True)
def files(tailfast, save):
    save("a", ms=X[:3000])
    save("b", ms=X[3000:])
    assert tailfast("sketch a --tail negative --k 2000 -o total") == (0, "", "")


def test_merged_sketches_are_the_sketch_of_all(tailfast):
    tailfast("sketch b --tail negative --k 2500 -o more")
    os.chmod("total", 0o640)
    mode = os.stat("total").st_mode
    status, out, err = tailfast("merge total more -o total")
    whole = tf.Sketch(2000, tail="negative", unit="ms")
    whole.update(X)
    assert (status, out, Path("total").read_bytes()) == (0, "", whole.to_bytes())
    assert ("k = 2,000" in err, os.stat("total").st_mode) == (True, mode)
    assert result_in(tailfast("fit total --json")[1]) == tf.fit(whole).to_dict()


def store(name, unit=None, **keywords):
    sketch = tf.Sketch(unit=unit)
    sketch.update(-X, **keywords)
    Path(name).write_bytes(sketch.to_bytes())
    return sketch


def test_a_merge_keeps_the_unit_and_the_failures(tailfast):
    parts = [store("old"), store("new", "ms", failed=X > -1.01, n_failed=3)]
    said = "tailfast: old names no unit, and was taken to be in ms. [unit]\n"
    assert tailfast("merge old new new -o old") == (0, "", said)
    assert Path("old").read_bytes() == sum([*parts, parts[1]]).to_bytes()
    assert tailfast("merge old new -o old") == (0, "", "")


def test_a_sketch_keeps_the_unit_of_its_column(tailfast, save):
    save("in_ms", latency_ms=-20 * X)
    save("in_s", latency_s=-0.02 * X)
    for name in "in_ms", "in_s":
        tailfast(f"sketch {name} -o {name}.sketch")
        budgets = [f"check {name}.sketch --quantile p99 --below {b}" for b in ("10s", "30ms")]
        assert [tailfast(line)[0] for line in budgets] == [0, 3]
    status, _, err = tailfast("merge in_ms.sketch in_s.sketch -o out")
    assert (status, "in_s.sketch is in s, but in_ms.sketch in ms" in err) == (1, True)


def test_a_stored_unit_is_never_relabelled(tailfast):
    for name, unit in [("old", None), ("new", "ms"), ("other", "s")]:
        store(name, unit)
    for line, message in [
        ("merge old new other -o out", "other is in s, but new in ms"),
        ("fit new other", "different units"),
        ("compare new other", "different units"),
        ("fit other --unit ms", "the sketch is in s"),
    ]:
        status, _, err = tailfast(line)
        assert (status, message in err, os.path.exists("out")) == (1, True, False)


def test_a_budget_is_read_in_the_unit_of_a_sketch(tailfast):
    store("old")
    store("new", "ms")
    budget = "--quantile p99 --below 1s"
    lines = ["new", "new --unit ms", "old", "old --unit ms", "old --unit s"]
    assert [tailfast(f"check {line} {budget}")[0] for line in lines] == [0, 0, 1, 0, 3]
    tailfast("sketch old --unit ms -o named")
    assert Path("named").read_bytes() == Path("new").read_bytes()


@pytest.mark.parametrize("command", ["sketch b", "merge total"])
def test_replacing_what_is_no_sketch_is_said(tailfast, command):
    Path("notes.txt").write_text("buy milk")
    said = "tailfast: replaced notes.txt, which held 8 bytes and was no sketch\n"
    assert tailfast(f"{command} -o notes.txt") == (0, "", said)
    assert tf.Sketch.from_bytes(Path("notes.txt").read_bytes()).n == 3000
    assert tailfast(f"{command} -o notes.txt") == (0, "", "")


def test_a_failed_write_leaves_the_old_file(tailfast, monkeypatch):
    def fill_disk(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = Path("total").read_bytes()
    monkeypatch.setattr(os, "fsync", fill_disk)
    assert tailfast("sketch b -o total") == (1, "", "tailfast: total: No space left on device\n")
    assert (Path("total").read_bytes(), sorted(os.listdir())) == (before, ["a", "b", "total"])


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("merge total a -o out", 1, "a is not a sketch"),
        ("merge total upper -o out", 1, "upper was built with --tail upper"),
        ("sketch a -o ./a", 2, "overwrite the input"),
        ("sketch a -o absent/out", 2, "no such folder"),
        ("sketch a -o .", 2, "folder"),
        ("sketch a --k 0 -o out", 2, "at least 1"),
    ],
)
def test_refusals(tailfast, line, status, message):
    tailfast("sketch b -o upper")
    found, _, err = tailfast(line)
    assert (found, message in err, os.path.exists("out")) == (status, True, False)


def test_a_sketch_of_totals_keeps_their_unit(tailfast, save):
    save("calls", user=["a", "b", "a"], ms=[1, 2, 4])
    tailfast("sketch calls --per user --column ms -o out")
    expected = tf.Sketch(unit="ms")
    expected.update([5, 2])
    assert Path("out").read_bytes() == expected.to_bytes()
