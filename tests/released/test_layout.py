"""What pickles hold changes only with their version."""

import pytest

import tailfast as tf
from tailfast._base import pickling
from tailfast._results.intervals import NormalDistribution
from tests.released import layout
from tools import public

PINNED = layout.PINNED.read_text().splitlines()


def test_the_layout_is_the_pinned_one():
    assert layout.layout(layout.examples()) == PINNED, layout.__doc__


def test_pickles_name_one_function_and_no_private_class():
    names = [line for line in PINNED if line.startswith("tailfast.")]
    assert names == ["tailfast._base.pickling.restore:"], layout.__doc__


def test_every_public_class_and_every_record_is_pinned():
    pinned = {line.partition(":")[0] for line in PINNED}
    bases = {"tf.Result"}  # Whose subclasses are pinned.
    assert {f"tf.{name}" for name in public.classes()} - pinned <= bases
    assert {f"@{kind}" for kind in pickling.RECORDS} - pinned == {
        "@results left behind"
    }  # Spark's.


@pytest.mark.parametrize(
    "change",
    [
        lambda result: vars(result).update(scale=1.0),
        lambda result: vars(result).pop("_log_share"),
        lambda result: vars(result).update(_distribution=NormalDistribution(1.0, 0.1, "normal")),
    ],
)
def test_a_change_needs_a_new_version_or_an_unreleased_one(change, tmp_path, monkeypatch):
    result, file = tf.hill([-1, -2, -4, -8], 3, tail="negative"), tmp_path / "layout.txt"
    before = "\n".join(layout.layout([result])) + "\n"
    file.write_text(before)
    change(result)
    with pytest.raises(SystemExit, match="differs from that of version"):
        layout.accept(file, layout.layout([result]))
    assert file.read_text() == before
    layout.accept(file, layout.layout([result]), is_released=False)
    assert file.read_text() != before
    file.write_text(before)
    monkeypatch.setattr(pickling, "VERSION", pickling.VERSION + 1)
    layout.accept(file, layout.layout([result]))
    assert file.read_text().startswith(f"version {pickling.VERSION}\n")
