from network cimport Layers
from observed cimport SCORES, Observed, Score
from reading cimport LINES, Reading


cdef enum:
    RISES = 13  # From one knot to the next.
    KNOTS = RISES + 2  # With the junction, and one so far out that it stands for the rest.
    OUTPUTS = RISES * SCORES + SCORES + LINES + 1


cdef struct Model:
    Observed observed
    double line_weights[LINES]
    double line_slopes[LINES]
    double headroom
    Py_ssize_t first_knot  # The junction, which lies nearer the top in a small sample.
    double junction_rank, stride
    double depths[KNOTS]
    double levels[KNOTS][SCORES]


cdef struct Edge:  # One edge of the band, ready to be read.
    Score score
    double line_starts[LINES]
    double junction_rank
    double depths[KNOTS]
    double levels[KNOTS]


cdef void read_model(Model *m, Reading *r) noexcept nogil
cdef double rise_in_data(const Reading *r, Py_ssize_t knot, Py_ssize_t edge) noexcept nogil
cdef void predict(Model *m, const Layers *network) noexcept nogil
cdef void find_edge(const Model *m, double z, Edge *e) noexcept nogil
cdef double blended(const Model *m, const Edge *e, double rank, double level) noexcept nogil
cdef double within_data(const Model *m, const Edge *e, double rank) noexcept nogil
cdef double level_at(const Model *m, const Edge *e, double depth) noexcept nogil
