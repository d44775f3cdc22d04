import pytest

import tailfast as tf
from tests.cli.outputs import result_in
from tests.support import pareto

A, B = pareto(5000), 10 * pareto(5000, seed=1)


def test_only_a_heavier_tail_fails_and_only_when_asked(tailfast, save):
    save("a", ms=A)
    save("b", ms=B)
    status, out, _ = tailfast("compare a b --json --quantile p99 --confidence-level 0.9")
    expected = tf.compare(A, B, q=0.99, confidence_level=0.9)
    assert (status, result_in(out)) == (0, expected.to_dict())
    status, out, err = tailfast("compare a b --fail-if-heavier")
    assert (status, err) == (3, "")
    assert out.replace(" ms", "").split("  read a")[0].split() == str(tf.compare(A, B)).split()
    assert tailfast("compare b a --fail-if-heavier")[0] == 0
    assert tailfast("compare - -")[0] == 2


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"rtt_s": B}, "different units: ms and s"),
        ({"rtt": B[:5]}, "tailfast: b: the sample is too small"),
        ({"rtt": [1, "slow"]}, "tailfast: b: line 3"),
    ],
)
def test_bad_data(tailfast, save, columns, message):
    save("a", rtt_ms=A)
    save("b", **columns)
    status, _, err = tailfast("compare a b")
    assert status == 1
    assert message in err


def test_an_error_names_its_file_and_spells_its_remedy_as_a_flag(tailfast, save):
    save("a.csv", x=range(-100, 0))
    status, _, error = tailfast("compare a.csv a.csv")
    assert (status, error.count("a.csv: ")) == (1, 1)
    assert "pass --tail negative" in error
