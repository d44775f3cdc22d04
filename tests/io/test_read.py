import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import tailfast as tf
from tailfast._io.read import read
from tests.support import ROOT, pareto, real_data, shared_file, slow_hill

X = pareto(3000)


def column(values, name="ms"):
    return f"{name}\n" + "".join(f"{value!r}\n" for value in values.tolist())


def stored(values, **keywords):
    sketch = tf.Sketch(**keywords)
    sketch.update(values)
    return sketch.to_bytes()


def test_several_files_are_one_plain_array(save):
    x = read([save(column(X[:1000])), Path(save(column(X[1000:], "MS")))])
    assert (type(x), x.dtype, x.flags.writeable) == (np.ndarray, np.float64, True)
    np.testing.assert_equal(x, X)


def test_files_must_agree_on_a_column_chosen_unasked(save):
    files = [save(column(X, "rtt_ms")), save(column(X, "rtt_s"))]
    with pytest.raises(ValueError, match="file1: its values are named 'rtt_s'"):
        read(files)
    with pytest.raises(ValueError, match="different units, ms and s"):
        read(files, "1")
    assert read(files, "1", unit="ms").size == 2 * X.size


def test_a_table_of_counts_is_exact_at_any_k_and_never_expanded(save):
    counts = np.arange(X.size) % 7
    rows = "".join(f"{v!r},{n}\n" for v, n in zip(X.tolist(), counts, strict=True))
    table = read(save("v,n\n" + rows), counts="n")
    assert tf.fit(table).alpha == tf.fit(X, counts=counts).alpha
    assert tf.hill(table, k=8000).alpha == pytest.approx(slow_hill(np.repeat(X, counts), 8000))
    assert read(save(f"v,n\n1,{10**15}\n2,5\n"), counts="n").n == 10**15 + 5


def test_skipped_cells_warn_at_the_callers_line(save):
    with pytest.warns(UserWarning, match="skipped: 2") as caught:
        assert read(save("1\nNA\n-\n2\n")).tolist() == [1, 2]
    assert caught[0].filename == __file__


def test_sketches_and_values_are_one_sample(save):
    sketch = read([save(stored(X[:1000])), save(column(X[1000:2000])), save(stored(X[2000:]))])
    (whole := tf.Sketch(unit="ms")).update(X)
    assert sketch.to_bytes() == whole.to_bytes()


def test_a_stored_sketch_keeps_its_tail(reader):
    content = stored(-X, tail="negative")
    assert reader(content).summary().tail == "negative"
    with pytest.raises(ValueError, match="cannot answer for tail='upper'"):
        reader(content).summary(tail="upper")
    with pytest.raises(ValueError, match="cannot merge"):
        reader(content, column(X)).summary()


def test_a_summary_is_as_deep_as_asked(reader):
    sketch = reader(column(X)).summary(k=2500)
    assert tf.hill(sketch, k=2500).alpha == pytest.approx(slow_hill(X, 2500))


def test_a_histogram_does_not_mix_with_values(save):
    with pytest.raises(ValueError, match="fit it alone"):
        read([save('m_bucket{le="+Inf"} 5\n'), save("1\n")])


@pytest.mark.parametrize(
    ("arguments", "keywords", "error", "message"),
    [
        ([[]], {}, ValueError, "no files"),
        ([7], {}, TypeError, "path must be"),
        (["absent"], {}, FileNotFoundError, "absent"),
        (["a", 2], {}, TypeError, "column must be a string"),
        (["a"], {"colum": "x"}, TypeError, "the valid ones are"),
        (["a"], {"decimal": ";"}, ValueError, "not one of"),
        (["a"], {"delimiter": "::"}, ValueError, "one ASCII character"),
        (["a"], {"encoding": "hex"}, ValueError, "not a known text encoding"),
        (["a"], {"labels": {"code": 200}}, TypeError, "labels must map"),
    ],
)
def test_bad_arguments(arguments, keywords, error, message):
    with pytest.raises(error, match=message):
        read(*arguments, **keywords)


def test_a_table_imports_no_other_format(save):
    code = f"import sys, tailfast; tailfast.read({save(column(X))!r}); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    folders = {name.split(".")[3] for name in modules if name.startswith("tailfast._io.formats.")}
    assert folders == {"signatures", "tables"}


def test_pyarrow_waits_for_the_call():
    code = "import sys, tailfast._cli, tailfast._io.read\n"
    code += "print({'pyarrow', 'rich'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True) == "set()\n"


@pytest.mark.filterwarnings("ignore:Empty or missing", "ignore:Requests failed")
@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("seattle-rtt.csv.gz", "rtt_s"),
        ("epa-http-sizes.csv.gz", "bytes"),
        ("sp500-daily-returns.csv", "log_return"),
        ("planetlab-rtt-ms.txt.gz", None),
        ("csn-surnames.txt", None),
    ],
)
def test_real_files_agree_with_pandas_and_numpy(name, column):
    # pandas' own parser may miss the last bits.
    expected = real_data(name, column)["x"]
    np.testing.assert_allclose(read(shared_file(f"data/{name}"), column), expected, rtol=1e-12)
