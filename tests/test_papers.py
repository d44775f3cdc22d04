"""A seeded subset of `python -m bench.papers`. Its cells carry their tolerances."""

import pytest

from bench.papers import de_sousa, feuerverger_hall, gabaix_ibragimov, hall_welsh, hill
from bench.papers.__main__ import main
from bench.papers.cell import Caveat, Cell


def unexplained(cells):
    return [cell for cell in cells if not cell.holds]


def test_hills_table_differs_only_in_its_misprint(capsys):
    assert [cell.label for cell in hill.cells() if not cell.agrees] == ["k=14 n C1"]
    assert main(["hill"]) == 0
    assert "hill: 144 of 145 agree" in capsys.readouterr().out


def test_hall_and_welsh():
    assert not unexplained(hall_welsh.cells(400, [500]))


def test_feuerverger_and_hall():
    assert not unexplained(feuerverger_hall.cells(200, [(0.5, 1, 500), (0.5, 2, 15000)]))


def test_de_sousa_and_michailidis():
    designs = [("inverse gamma", 5000, 1.5), ("stable", 2000, 1.5)]
    assert not unexplained(de_sousa.cells(150, designs))


def test_gabaix_and_ibragimov():
    designs = [(1, "c 0", "iid"), (4, "t 2", "iid"), (7, "c 0", "MA 0.5")]
    assert not unexplained(gabaix_ibragimov.cells(300, designs))
    cells = list(gabaix_ibragimov.cells(300, gabaix_ibragimov.RERUN))
    assert not unexplained(cells)
    assert not any(cell.agrees for cell in cells if cell.label.endswith("k=500 mean"))


@pytest.mark.parametrize("measured", [1.0, 1.8, 2.2, float("nan")])
def test_a_caveat_excuses_only_the_figure_that_it_expects(measured, monkeypatch, capsys):
    cell = Cell("alpha", 1.0, measured, 0.1, Caveat("a misprint", 2.0, 0.1))
    monkeypatch.setattr(hill, "cells", lambda samples: [cell])
    assert main(["hill"]) == 1
    assert "UNEXPLAINED: it should be 2 +- 0.1" in capsys.readouterr().out
