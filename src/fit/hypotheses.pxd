# What hypotheses.pyx exports: the fit of a segmented curve, under every hypothesis about it.

from pooling cimport TailFit

from tailfast._kernels.posterior cimport Priors
from tailfast._kernels.segments cimport Segmented


cdef int average_hypotheses(
    Priors priors, const Segmented *curve, double censored, TailFit *out
) except -1 nogil
