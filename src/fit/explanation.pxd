from readings cimport Reading

from tailfast._kernels.posterior cimport Priors
from tailfast._kernels.segments cimport Stretch


cdef int explain(
    Priors priors, const Stretch *stretch, double timed_out, Reading *out
) except -1 nogil
