from tailfast._kernels.averaging cimport Models
from tailfast._kernels.bumps cimport Bumps
from tailfast._kernels.segments cimport Stretch


cdef enum:
    FEWEST_HIDDEN = 6  # A cut-off that hides fewer cannot be told from chance.


cdef struct Posterior:  # What the power-law models make of a stretch.
    double log_evidence, log_xi, variance
    Py_ssize_t cutoff  # The median last segment of the tail.
    double hidden  # How many values of the tail a cap removed.


cdef struct Explanation:  # The best account of a survival curve.
    Posterior posterior
    double log_odds_light
    Bumps bumps


cdef class Priors:
    cdef Models power, heavy, light
    cdef double within, between, bend


cdef int explain(
    Priors priors, Stretch *stretch, double timed_out, Explanation *out
) except -1 nogil
