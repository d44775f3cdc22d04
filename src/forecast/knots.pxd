# What knots.pyx exports: the knots of the forecast, and its confidence bounds through them.

from empirical cimport Z_COUNT, Empirical, ZScore
from features cimport LINES, Features
from network cimport Layers


cdef enum:
    RISES = 13  # From one knot to the next.
    KNOTS = RISES + 2  # With the splice, and one so far out that it stands for the rest.
    # Of the tail network: y for each rise of each bound, a gate for each bound, and the log odds
    # of each line and of the data.
    OUTPUTS = RISES * Z_COUNT + Z_COUNT + LINES + 1


cdef struct Knots:
    Empirical empirical
    double line_weights[LINES]
    double line_slopes[LINES]
    double headroom  # A log level this little above a point mass at the top is moved onto it.
    Py_ssize_t first_knot  # The splice, which lies nearer the top in a small sample.
    Py_ssize_t last_knot  # The first to reach the hazard that `predict` was given. No more are set.
    double splice_rank, rank_scale  # See `SPLICE` and `Features` in features.pxd.
    double hazards[KNOTS + 1]  # Padded.
    double levels[KNOTS][Z_COUNT]


cdef struct Bound:  # One confidence bound, ready to be evaluated.
    ZScore score
    double line_starts[LINES]
    double splice_rank
    double hazards[KNOTS]
    double levels[KNOTS]


cdef void place_knots(Knots *m, Features *f) noexcept nogil
cdef double rise_in_data(const Features *f, Py_ssize_t knot, Py_ssize_t bound) noexcept nogil
cdef void predict(Knots *m, const Layers *network, double farthest) noexcept nogil
cdef void find_bound(const Knots *m, double z, Bound *b) noexcept nogil
cdef double blended(const Knots *m, const Bound *b, double rank, double level) noexcept nogil
cdef double within_data(const Knots *m, const Bound *b, double rank) noexcept nogil
cdef double level_at(const Knots *m, const Bound *b, double hazard) noexcept nogil
