# Get a pointer to a NumPy array's memory, for kernels that run for a few microseconds.
# A typed memoryview costs several times as much to make.

from cpython.buffer cimport (
    PyBUF_C_CONTIGUOUS,
    PyBUF_FORMAT,
    PyBUF_WRITABLE,
    PyBuffer_Release,
    PyObject_GetBuffer,
)
from libc.string cimport strchr


cdef struct Elements:
    const void *start
    Py_ssize_t size


cdef inline void *memory_of(array) except? NULL:
    """Point into a contiguous array, which the caller keeps alive."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_WRITABLE)
    cdef void *start = view.buf
    PyBuffer_Release(&view)
    return start


cdef inline Elements elements_of(array, const char *formats) except *:
    """Point into a contiguous row of 8-byte numbers, of one of the struct module's `formats`."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_FORMAT | PyBUF_C_CONTIGUOUS)
    cdef Elements elements = Elements(view.buf, view.len // 8)
    cdef char kind = view.format[view.format[0] == b"="]  # NumPy marks an unaligned array so.
    cdef bint fits = view.ndim == 1 and view.itemsize == 8 and strchr(formats, kind)
    PyBuffer_Release(&view)
    if not fits:
        raise ValueError("need a contiguous array of one dimension, and of another type")
    return elements
