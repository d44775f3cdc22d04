# What texts.pyx exports: pointers into columns of strings.

cdef struct Text:
    const char *start  # NULL if it is missing.
    size_t size


cdef class Texts:
    cdef size_t size

    cdef Py_ssize_t fetch(self, size_t start, size_t most, Text *out) except -1 nogil
