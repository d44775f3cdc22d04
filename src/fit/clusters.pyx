"""Find where the values crowd more densely than they do further down a tail.

The density of the log level rises all the way down a smooth tail. Below a cluster it has a valley.
"""

from libc.math cimport INFINITY, log
from logs cimport log_ratio

cdef enum:
    MAX_CUTS = 200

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


def find_clusters(
    const double[::1] edges, const double[::1] ranks, const double[::1] variances,
    double last_rank, double sure,
):
    """Search the segments between descending `edges`, as far as `ranks` stay under `last_rank`.

    `variances` are those of their log slopes. Returns each cluster's log likelihood ratio against
    its valley, if that exceeds `sure`, and its first and last cut. The valley is the sparsest pair
    of segments below it.
    """
    if not edges.shape[0] == ranks.shape[0] == variances.shape[0] + 1 <= MAX_CUTS:
        raise ValueError("need edges and ranks for at most 200 cuts, and one variance fewer")
    cdef Run runs[MAX_CUTS]
    cdef Run valleys[MAX_CUTS]
    cdef Run valley = Run(INFINITY, 1, 0), cluster
    cdef Py_ssize_t i, end, stop = 0
    while stop < ranks.shape[0] - 2 and ranks[stop] < last_rank:
        stop += 1
    for i in range(stop + 1 if stop else 0):
        runs[i].count, runs[i].worth = ranks[i + 1] - ranks[i], 1 / variances[i]
        runs[i].width = max(log_ratio(edges[i], edges[i + 1]), NARROWEST)
    clusters = []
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
            clusters.append((log_likelihood_ratio(cluster, valleys[end]), i, end))
        end = i - 1
    return clusters
