"""The degree sequences of Voitalov, van der Hoorn, van der Hofstad and Krioukov, after KONECT."""

from pathlib import PurePosixPath

import numpy as np

from bench.accuracy.data import Network

FEWEST_NODES, FEWEST_DEGREES = 5000, 20  # A network of roads has too few degrees for a tail.


def degree_sequences(clone):
    for path in clone.files(r"DegreeSequences/.*\.dat"):
        degrees, counts = np.loadtxt(clone.open(path), ndmin=2).astype(np.int64).T
        if counts.sum() >= FEWEST_NODES and degrees.size >= FEWEST_DEGREES:
            order = degrees.argsort()
            name = PurePosixPath(path).stem.replace("_degseq", "")
            yield name, Network(degrees[order], counts[order])
