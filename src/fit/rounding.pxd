# What rounding.pyx exports: the correction of a fit for values that were rounded.

from pooling cimport TailFit

from tailfast._kernels.posterior cimport Posterior, Priors
from tailfast._kernels.segments cimport Segmented


cdef void allow_for_rounding(
    Priors priors, const Segmented *s, Posterior nearest, TailFit *fit
) noexcept nogil
