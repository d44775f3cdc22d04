"""Train the forecast, or print its calibration.

python -m tools.training train [--effort 0.01 --out rough.npy]
python -m tools.training calibration
"""

import argparse

import numpy as np

from tailfast._fit.forecast.trained import FILE
from tools.training import calibration, networks
from tools.training import forecast_laws as laws

CASES = {
    "all kinds": {},
    **{kind: {"kind": kind} for kind in laws.KINDS},
    "n from 20 to 200": {"sizes": (20, 200)},
    "n from 1e6 to 1e12": {"sizes": (1e6, 1e12)},
    "histograms": {"fit": calibration.fit_buckets},
}


def print_calibration(count):
    ranks = calibration.RANKS[2::2].tolist() + calibration.RANKS[-1:].tolist()
    head = [*map(str, calibration.LEVELS), *(f"0.95, at {rank:g} / n" for rank in ranks)]
    print("| Laws | " + " | ".join(head) + " |\n" + "|---" * (len(head) + 1) + "|")
    for name, options in CASES.items():
        found = calibration.misses(np.random.default_rng(0), count, **options)
        by_rank = 1 - np.nanmean((found.under + found.over)[:, 2, [2, 4, 5]], axis=0)
        cells = " | ".join(f"{share:.2f}" for share in [*found.coverage(), *by_rank])
        print(f"| {name} | {cells} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("job", choices=["train", "calibration"])
    parser.add_argument("--effort", type=float, default=1.0, help="scales the examples and steps")
    parser.add_argument("--out", default=FILE, help="where to write the constants")
    flags = parser.parse_args()
    if flags.job == "train":
        np.save(flags.out, networks.train(flags.effort))
    else:
        print_calibration(round(2000 * flags.effort))
