# What caps.pyx exports: the test for one group of outliers at the top of a survival curve.

from survival cimport SurvivalCurve


cdef struct OutlierGroup:  # Numbers of bins. At most one is not 0.
    Py_ssize_t sentinels, far, mass
    double log_lr  # The point mass's log likelihood ratio.


cdef int find_outlier_group(
    const SurvivalCurve *s, Py_ssize_t first, double least_log_lr, OutlierGroup *out
) except -1 nogil
