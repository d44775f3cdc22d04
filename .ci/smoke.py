"""Run the main job on an installed tailfast, and check the answers. `--command` tries that too."""

import json
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import numpy as np

import tailfast as tf

ALPHA = 1.5


def check_library(x: np.ndarray) -> None:
    result = tf.fit(x)
    print(result)
    assert result.verdict == "power-law"
    assert abs(result.alpha - ALPHA) < 0.03  # Four standard errors, if only 1% of x were used.
    assert abs(result.quantile(1 - 1e-6) / 1e6 ** (1 / ALPHA) - 1) < 0.15  # Likewise.

    k, top = 10_000, np.sort(x)[::-1]
    hill = tf.hill(x, k=k)
    assert abs(hill.alpha * np.log(top[:k] / top[k]).mean() - 1) < 1e-12
    low, high = hill.confidence_interval(0.999)  # This needs SciPy.
    assert low < ALPHA < high


def check_command(x: np.ndarray) -> None:
    program = Path(sysconfig.get_path("scripts"), "tailfast")
    with tempfile.TemporaryDirectory() as folder:
        data, picture = Path(folder, "x.csv"), Path(folder, "x.png")
        np.savetxt(data, x, header="size", comments="")
        printed = subprocess.check_output([program, "fit", data, "--column", "size", "--json"])
        assert json.loads(printed)["alpha"] == tf.fit(x).alpha
        subprocess.run([program, "plot", data, "-o", picture], check=True)
        assert picture.read_bytes().startswith(b"\x89PNG")


if __name__ == "__main__":
    installed = Path(sysconfig.get_path("platlib")).resolve()
    assert Path(tf.__file__).resolve().is_relative_to(installed), f"{tf.__file__} is not installed"
    tf.show_config()
    for name in tf.__all__:  # None may need an extra merely to be imported.
        getattr(tf, name)
    sample = np.exp(np.random.default_rng(0).standard_exponential(4_000_000) / ALPHA)
    check_library(sample)
    if "--command" in sys.argv:
        check_command(sample[:100_000])
