# What outliers.pyx exports: how many top bins of a survival curve are no part of its tail.

from survival cimport SurvivalCurve


cdef struct Outliers:  # The class of that name in tailfast/_fit/estimate.py has the meanings.
    Py_ssize_t sentinels, bins
    double cap_level
    bint is_filled


cdef struct Candidates:  # Outliers, with and without a point mass that is in doubt.
    Outliers certain, possible
    double weight  # Of the latter. It is 0 if there is no doubt.


cdef int find_outliers(const SurvivalCurve *survival, Candidates *out) except -1 nogil
