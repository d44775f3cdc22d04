import os
import subprocess
import sys

import numpy as np

from tailfast._fit.forecast.trained import FILE
from tests.support import ROOT
from tools.training import mlp


def test_the_command_makes_constants_of_the_shipped_form(tmp_path):
    command = "tools.training", "train", "--effort", "0.001", "--out", tmp_path / "rough.npy"
    subprocess.run([sys.executable, "-m", *command], cwd=ROOT, check=True, capture_output=True)
    rough, shipped = np.load(tmp_path / "rough.npy"), np.load(FILE)
    assert rough.dtype == shipped.dtype
    assert np.isfinite(np.frombuffer(rough.tobytes(), "<f2")).all()
    assert os.path.getsize(FILE) < 100_000


def test_the_pinball_loss_teaches_the_quantiles_of_a_normal_law():
    rng = np.random.default_rng(0)
    table = np.zeros(50_000, [("inputs", "f4", 2), ("truth", "f4")])
    table["inputs"] = rng.uniform(-1, 1, (table.size, 2))
    table["truth"] = table["inputs"][:, 0] + rng.standard_normal(table.size)
    layers = mlp.train(
        rng,
        table,
        lambda outputs, batch: mlp.pinball_slope(outputs, batch["truth"]),
        [12, 12, mlp.Z_SCORES.size],
        600,
    )
    edges = mlp.activations(layers, np.array([[0.5], [0]], "f4"))[-1]
    # The outer quantiles rest on 250 examples, and have a standard error of 0.05 here.
    np.testing.assert_allclose(edges[:, 0], 0.5 + mlp.Z_SCORES, atol=0.2)
