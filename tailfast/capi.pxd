# tailfast's functions for Cython. The manual's page "Calling from compiled code" describes them.

# Hill's alpha from the top k of n values, or NaN if there is none.
cdef double hill(const double *values, size_t n, size_t k) noexcept nogil

# Add all the values to the sketch of this handle and return 0, or add none and return -1.
cdef int sketch_add(size_t handle, double value) noexcept nogil
cdef int sketch_update(size_t handle, const double *values, size_t n) noexcept nogil
