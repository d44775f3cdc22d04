"""Huge cells, wide headers and many files are read right. `bench/test_files.py` times them."""

import pytest

from tailfast._io.formats.tables import layout
from tests.io.tool_files import FILES, VALUES


def test_many_like_tables_are_laid_out_only_at_first(values, monkeypatch):
    calls, best = [], layout._best_layout
    monkeypatch.setattr(layout, "_best_layout", lambda *given: calls.append(1) or best(*given))
    files = [f"host,ms\na,{i}.5\n" for i in range(50)]
    odd = ["host,ms\n", "ms;host\n7,5;a\n"]
    assert values(*files, *odd, column="ms") == [i + 0.5 for i in range(50)] + [7.5]
    assert len(calls) == 21


def test_a_log_of_another_shape_among_many_gets_its_own_columns(values):
    logs = [FILES["nginx"].text()] * 25 + [FILES["nginx, three timers"].text()]
    assert values(*logs) == VALUES * 26


@pytest.mark.parametrize("name", ["n" * 100_000, ",".join(f"c{i}" for i in range(18_999))], ids=len)
def test_a_long_header_may_repeat(values, name):
    table = f"ms,{name}\n" + f"5{',1' * (name.count(',') + 1)}\n" * 3
    assert values(table * 2, column="ms") == [5] * 6
