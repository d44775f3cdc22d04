"""A whole column of keys is normalised as each of its cells would be."""

import pyarrow as pa
from hypothesis import given
from hypothesis import strategies as st

from tailfast._io.parsing.keys import as_key, as_keys
from tests.seeded import seeded

TEXTS = st.text("a1 \t\0\x1f\xa0e\u0301\xe9", max_size=4)
INTEGERS = st.integers(-(2**63), 2**63 - 1)


@seeded(200)
@given(st.sampled_from([(TEXTS, pa.string()), (INTEGERS, pa.int64())]), st.data())
def test_a_column_agrees_with_its_cells(kind, data):
    cells = data.draw(st.lists(st.none() | kind[0], max_size=8))
    start = data.draw(st.integers(0, len(cells)))
    found = as_keys(pa.array(cells, kind[1])[start:])
    assert found.to_pylist() == list(map(as_key, cells[start:]))
