from readings cimport Reading

from tailfast._kernels.posterior cimport Posterior, Priors
from tailfast._kernels.segments cimport Stretch


cdef void allow_for_rounding(
    Priors priors, const Stretch *s, Posterior nearest, Reading *reading
) noexcept nogil
