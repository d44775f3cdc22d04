"""Train the forecast's networks, tune the priors of alpha, or print the forecast's calibration."""

import argparse

import numpy as np

from tailfast._fit.forecast.trained import FILE
from tools.training import calibration, exact_priors, networks, priors

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m tools.training", description=__doc__)
    jobs = "networks", "priors", "exact-priors", "calibration"
    parser.add_argument("job", nargs="?", choices=jobs, default="networks")
    parser.add_argument("--effort", type=float, default=1.0, help="scales the examples and steps")
    parser.add_argument("--out", default=FILE, help="where to write the networks")
    flags = parser.parse_args()
    if flags.job == "networks":
        np.save(flags.out, networks.train(flags.effort))
    elif flags.job == "calibration":
        calibration.print_table(round(2000 * flags.effort))
    else:
        (priors if flags.job == "priors" else exact_priors).tune(flags.effort)
