# What dispatch.pyx exports: the SIMD kernels that suit this processor.

from simd cimport tf_kernels


cdef const tf_kernels *active  # The version in use. Every module reads this one pointer.
