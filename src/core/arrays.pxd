# Get a pointer to a NumPy array's memory, for kernels that run for a few microseconds.
# A typed memoryview costs several times as much to make.

from cpython.buffer cimport PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer


cdef inline void *memory_of(array) except? NULL:
    """Point into a contiguous array, which the caller keeps alive."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_WRITABLE)
    cdef void *start = view.buf
    PyBuffer_Release(&view)
    return start
