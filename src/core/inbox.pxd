# What inbox.pyx exports. Users link to these by their signatures, through tailfast/capi.pxd.

cdef int sketch_add(size_t handle, double value) noexcept nogil
cdef int sketch_update(size_t handle, const double *values, size_t n) noexcept nogil
