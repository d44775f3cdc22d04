from pathlib import Path

import pytest

import tailfast as tf
from tests.support import pareto

X = pareto(2000)


@pytest.mark.parametrize(
    ("name", "mark"), [("a.png", b"\x89PNG"), ("a.SVG", b"<svg"), ("a.pdf", b"%PDF")]
)
def test_each_format_with_an_awkward_name(tailfast, save, name, mark):
    save("x", **{"$\\bad{$ <b> 遅延": X})
    status, out, _ = tailfast("plot x --k 200 -o", name)
    assert (status, out.split("  read ")[0]) == (0, f"{tf.hill(X, 200)}\n")
    assert mark in Path(name).read_bytes()[:300]


def test_another_format_is_refused_before_reading(tailfast):
    status, _, err = tailfast("plot absent -o tail.gif")
    assert (status, ".png, .svg, .pdf or .html" in err) == (2, True)
