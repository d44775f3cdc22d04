# What buffer_hill.pyx exports. Users link to it by this signature, through tailfast/capi.pxd.

cdef double hill(const double *values, size_t n, size_t k) noexcept nogil
