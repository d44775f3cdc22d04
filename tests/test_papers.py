"""A seeded subset of `python -m bench.papers`. Its cells carry their tolerances."""

import pytest

from bench.papers import de_sousa, feuerverger_hall, gabaix_ibragimov, hall_welsh, hill
from bench.papers.__main__ import main


def unexplained(cells):
    return [cell for cell in cells if not (cell.agrees or cell.caveat)]


def test_hills_table_differs_only_in_its_misprint(capsys):
    assert [cell.label for cell in hill.cells() if not cell.agrees] == ["k=14 n C1"]
    assert main(["hill"]) == 0
    assert "hill: 144 of 145 agree" in capsys.readouterr().out


def test_hall_and_welsh():
    assert not unexplained(hall_welsh.cells(400, [500]))


def test_feuerverger_and_hall():
    assert not unexplained(feuerverger_hall.cells(200, [(0.5, 1, 500)]))


def test_de_sousa_and_michailidis():
    cells = {c.label: c for c in de_sousa.cells(150, [("inverse gamma", 5000, 1.5)])}
    assert not unexplained(cells.values())
    # Where the print does not reproduce, an independent simulation of the formulas is the guide.
    for method, bias, sd in (
        ("A2", -0.07, 0.103),
        ("Sum point", 0.009, 0.134),
        ("Sum cumulative", -0.213, 0.172),
    ):
        found = cells[f"inverse gamma n=5000 alpha=1.5 {method} bias"].measured
        assert found == pytest.approx(bias, abs=3 * sd / 150**0.5)


def test_gabaix_and_ibragimov():
    designs = [(1, "c 0", "iid"), (4, "t 2", "iid"), (7, "c 0", "MA 0.5")]
    assert not unexplained(gabaix_ibragimov.cells(300, designs))
    *_, mean, _ = gabaix_ibragimov.cells(200, [(3, "c 0.8", "iid")])
    assert not mean.agrees
    assert mean.measured == pytest.approx(1.313, abs=0.024)  # Independent; 3 standard errors.
