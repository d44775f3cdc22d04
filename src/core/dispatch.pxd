from simd cimport tf_kernels


cdef const tf_kernels *active  # The version in use. Every module reads this one pointer.
