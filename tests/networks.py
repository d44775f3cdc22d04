"""A small network with hubs, loops and repeated edges, and the degrees that networkx gives."""

import networkx as nx
import numpy as np

DIRECTIONS = "all", "in", "out"
EDGES = list(map(tuple, (1 + np.random.default_rng(0).zipf(1.4, (400, 2)) * [3, 7] % 90).tolist()))
MULTIGRAPH = nx.MultiDiGraph(EDGES)
assert nx.number_of_selfloops(MULTIGRAPH)
assert len(set(EDGES)) < len(EDGES)


def degrees_in(graph, direction="all"):
    is_either = direction == "all" or not graph.is_directed()
    view = graph.degree if is_either else getattr(graph, f"{direction}_degree")
    return sorted((degree for _, degree in view), reverse=True)
