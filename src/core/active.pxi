# The version of the vector kernels that `passes`, which holds them all, has chosen.

from cpython.pycapsule cimport PyCapsule_GetPointer
from simd cimport tf_kernels

from tailfast._kernels.passes import ACTIVE

cdef const tf_kernels **choice = <const tf_kernels **>PyCapsule_GetPointer(ACTIVE, NULL)


cdef inline const tf_kernels *active() noexcept nogil:
    return choice[0]
