"""Find where the values crowd more densely than they do further down a tail.

The density of the log level rises all the way down a smooth tail. Below a cluster it has a valley.
"""

from libc.math cimport INFINITY, log
from logs cimport log_ratio
from vectorised cimport MOST_CUTS, Cuts

cdef double CONTRAST = 3  # How many times denser than the valley each segment of a cluster is.
cdef double NARROWEST = 1e-12  # Near-ties may have no width at all.


cdef struct Run:  # Of neighbouring segments.
    double count, width
    double worth  # How many independent values would fix its density as well.


cdef inline Run joined(Run a, Run b) noexcept nogil:
    return Run(a.count + b.count, a.width + b.width, a.worth + b.worth)


cdef inline double density(Run run) noexcept nogil:
    return run.count / run.width


cdef inline double log_likelihood_ratio(Run a, Run b) noexcept nogil:
    """Test whether two densities differ. Each run's width is a gamma variable."""
    cdef double pooled = (a.worth + b.worth) / (a.worth / density(a) + b.worth / density(b))
    return a.worth * log(density(a) / pooled) + b.worth * log(density(b) / pooled)


cdef Py_ssize_t clusters_of(
    const Cuts *cuts, const double *variances, double last_rank, double sure, Cluster *out
) noexcept nogil:
    """Search the segments as far as `last_rank`. `variances` are those of their log slopes.

    Writes each cluster whose log likelihood ratio against its valley exceeds `sure`, and returns
    how many. The valley is the sparsest pair of segments below it.
    """
    cdef Run[MOST_CUTS] runs, valleys
    cdef Run valley = Run(INFINITY, 1, 0), cluster
    cdef Py_ssize_t i, end, stop = 0, found = 0
    while stop < cuts.size - 2 and cuts.ranks[stop] < last_rank:
        stop += 1
    for i in range(stop + 1 if stop else 0):
        runs[i].count, runs[i].worth = cuts.ranks[i + 1] - cuts.ranks[i], 1 / variances[i]
        runs[i].width = max(log_ratio(cuts.edges[i], cuts.edges[i + 1]), NARROWEST)
    for i in range(stop - 1, 0, -1):
        if density(joined(runs[i], runs[i + 1])) < density(valley):
            valley = joined(runs[i], runs[i + 1])
        valleys[i] = valley
    end = stop - 1
    while end > 0:
        i, cluster = end, Run(0, 0, 0)
        while i and density(runs[i - 1]) > CONTRAST * density(valleys[end]):
            i -= 1
            cluster = joined(cluster, runs[i])
        if i < end and log_likelihood_ratio(cluster, valleys[end]) > sure:
            out[found] = Cluster(log_likelihood_ratio(cluster, valleys[end]), i, end)
            found += 1
        end = i - 1
    return found


def find_clusters(edges, ranks, const double[::1] variances, double last_rank, double sure):
    """List what `clusters_of` finds, for its twin."""
    if not len(edges) == len(ranks) == variances.shape[0] + 1 <= MOST_CUTS:
        raise ValueError("need edges and ranks for at most 200 cuts, and one variance fewer")
    cdef Cuts cuts
    cdef Cluster[MOST_CUTS] found
    cdef Py_ssize_t i, count
    cuts.size = len(edges)
    for i in range(cuts.size):
        cuts.edges[i], cuts.ranks[i] = edges[i], ranks[i]
    count = clusters_of(&cuts, &variances[0], last_rank, sure, found) if cuts.size > 1 else 0
    return [(found[i].score, found[i].top, found[i].end) for i in range(count)]
