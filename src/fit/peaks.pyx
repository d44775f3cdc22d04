"""Find peaks in the density of a tail's log levels: the candidates for narrow modes.

That density rises all the way down a smooth tail. Below a peak it has a valley.
"""

from libc.math cimport INFINITY, log
from logs cimport log_ratio
from vectorised cimport MOST_CUTS, Cuts

cdef double CONTRAST = 3  # How many times denser than the valley each segment of a peak is.
cdef double NARROWEST = 1e-12  # Near-ties may have no width at all.


cdef struct Span:  # Of neighbouring segments.
    double count, width
    double effective_n  # How many independent values would fix its density as well.


cdef inline Span joined(Span a, Span b) noexcept nogil:
    return Span(a.count + b.count, a.width + b.width, a.effective_n + b.effective_n)


cdef inline double density(Span span) noexcept nogil:
    return span.count / span.width


cdef inline double log_likelihood_ratio(Span a, Span b) noexcept nogil:
    """Test whether two densities differ. Each span's width is a gamma variable."""
    cdef double pooled = (a.effective_n + b.effective_n) / (
        a.effective_n / density(a) + b.effective_n / density(b)
    )
    return a.effective_n * log(density(a) / pooled) + b.effective_n * log(density(b) / pooled)


cdef Py_ssize_t peaks_of(
    const Cuts *cuts, const double *variances, double last_rank, double least_log_lr, Peak *out
) noexcept nogil:
    """Search the segments as far as `last_rank`. `variances` are those of their log slopes.

    Writes each peak whose log likelihood ratio against its valley exceeds `least_log_lr`, and
    returns how many. The valley is the sparsest pair of segments below it.
    """
    cdef Span[MOST_CUTS] spans, valleys
    cdef Span valley = Span(INFINITY, 1, 0), peak
    cdef Py_ssize_t i, end, stop = 0, found = 0
    while stop < cuts.size - 2 and cuts.ranks[stop] < last_rank:
        stop += 1
    for i in range(stop + 1 if stop else 0):
        spans[i].count, spans[i].effective_n = cuts.ranks[i + 1] - cuts.ranks[i], 1 / variances[i]
        spans[i].width = max(log_ratio(cuts.levels[i], cuts.levels[i + 1]), NARROWEST)
    for i in range(stop - 1, 0, -1):
        if density(joined(spans[i], spans[i + 1])) < density(valley):
            valley = joined(spans[i], spans[i + 1])
        valleys[i] = valley
    end = stop - 1
    while end > 0:
        i, peak = end, Span(0, 0, 0)
        while i and density(spans[i - 1]) > CONTRAST * density(valleys[end]):
            i -= 1
            peak = joined(peak, spans[i])
        if i < end and log_likelihood_ratio(peak, valleys[end]) > least_log_lr:
            out[found] = Peak(log_likelihood_ratio(peak, valleys[end]), i, end)
            found += 1
        end = i - 1
    return found


def find_peaks(levels, ranks, const double[::1] variances, double last_rank, double least_log_lr):
    """List what `peaks_of` finds, for its twin."""
    if not len(levels) == len(ranks) == variances.shape[0] + 1 <= MOST_CUTS:
        raise ValueError("need levels and ranks for at most 200 cuts, and one variance fewer")
    cdef Cuts cuts
    cdef Peak[MOST_CUTS] found
    cdef Py_ssize_t i, count
    cuts.size = len(levels)
    for i in range(cuts.size):
        cuts.levels[i], cuts.ranks[i] = levels[i], ranks[i]
    count = peaks_of(&cuts, &variances[0], last_rank, least_log_lr, found) if cuts.size > 1 else 0
    return [(found[i].log_lr, found[i].top, found[i].end) for i in range(count)]
