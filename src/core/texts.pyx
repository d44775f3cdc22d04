"""Read columns of strings from NumPy, Arrow and Python objects, without copying them."""

cimport cython
from arrow cimport ArrowArray, ArrowArrayStream, ArrowSchema
from cpython.buffer cimport PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t
from libc.stdlib cimport free
from libc.string cimport memcpy
from memory cimport resized


cdef enum Layout:
    SHORT_OFFSETS
    LONG_OFFSETS
    VIEWS


cdef enum:
    LONGEST_INLINE = 12


cdef struct View:  # Of up to LONGEST_INLINE bytes, the text itself follows `size`.
    uint32_t size, prefix, buffer, offset


cdef struct Chunk:
    ArrowArray array
    size_t stop  # The rows in it and before it.


LAYOUTS = {b"u": SHORT_OFFSETS, b"U": LONG_OFFSETS, b"vu": VIEWS}


cdef class Texts:
    """A column whose rows are strings of bytes."""

    def __len__(self):
        return self.size

    cdef Py_ssize_t fetch(self, size_t start, size_t most, Text *out) except -1 nogil:
        """Point to one or more rows from `start` on, and return how many."""
        with gil:
            raise NotImplementedError


@cython.final
cdef class FixedTexts(Texts):
    """The items of a NumPy array, each with its padding."""

    cdef Py_buffer view

    def __cinit__(self, array):
        PyObject_GetBuffer(array, &self.view, PyBUF_STRIDES)
        if self.view.ndim != 1:
            raise ValueError("the array must have one dimension")
        self.size = self.view.shape[0]

    def __dealloc__(self):
        PyBuffer_Release(&self.view)

    cdef Py_ssize_t fetch(self, size_t start, size_t most, Text *out) except -1 nogil:
        cdef Py_ssize_t i, stride = self.view.strides[0]
        cdef const char *first = <const char *>self.view.buf + <Py_ssize_t>start * stride
        for i in range(<Py_ssize_t>most):
            out[i] = Text(first + i * stride, self.view.itemsize)
        return most


@cython.final
cdef class ArrowTexts(Texts):
    """The strings of anything that has ``__arrow_c_stream__``."""

    cdef Chunk *chunks
    cdef size_t chunk_count
    cdef Layout layout

    def __cinit__(self, column):
        capsule = column.__arrow_c_stream__()  # It releases the stream, which its arrays outlive.
        cdef ArrowArrayStream *stream = <ArrowArrayStream *>PyCapsule_GetPointer(
            capsule, "arrow_array_stream"
        )
        cdef ArrowSchema schema
        cdef Chunk *chunk
        cdef size_t capacity = 0
        check_stream(stream, stream.get_schema(stream, &schema))
        try:
            layout = LAYOUTS.get(<bytes>schema.format)
        finally:
            schema.release(&schema)
        if layout is None:
            raise TypeError("the column does not hold strings")
        self.layout = layout
        while True:
            if self.chunk_count == capacity:
                capacity = 2 * capacity + 1
                self.chunks = <Chunk *>resized(self.chunks, capacity * sizeof(Chunk))
            chunk = &self.chunks[self.chunk_count]
            check_stream(stream, stream.get_next(stream, &chunk.array))
            if chunk.array.release == NULL:
                break
            self.chunk_count += 1
            self.size += chunk.array.length
            chunk.stop = self.size

    def __dealloc__(self):
        cdef size_t i
        for i in range(self.chunk_count):
            self.chunks[i].array.release(&self.chunks[i].array)
        free(self.chunks)

    cdef Py_ssize_t fetch(self, size_t start, size_t most, Text *out) except -1 nogil:
        cdef size_t i, middle, low = 0, high = self.chunk_count - 1
        while low < high:
            middle = (low + high) // 2
            if self.chunks[middle].stop <= start:
                low = middle + 1
            else:
                high = middle
        cdef const ArrowArray *array = &self.chunks[low].array
        cdef size_t left = self.chunks[low].stop - start, count = min(most, left)
        cdef size_t first = array.offset + array.length - left
        cdef const uint8_t *validity = <const uint8_t *>array.buffers[0]
        cdef bint is_sound = True
        if self.layout == VIEWS:
            point_to_views(array, first, count, out)
        elif self.layout == SHORT_OFFSETS:
            point_between(<const int32_t *>array.buffers[1], array, first, count, out)
        else:
            point_between(<const int64_t *>array.buffers[1], array, first, count, out)
        if validity != NULL and array.null_count:
            for i in range(count):  # What a missing row points to is arbitrary.
                if validity[(first + i) // 8] >> (first + i) % 8 & 1:
                    is_sound &= out[i].start != NULL
                else:
                    out[i] = Text(NULL, 0)
        else:
            for i in range(count):
                is_sound &= out[i].start != NULL
        if not is_sound:
            with gil:
                raise ValueError("an Arrow column is damaged: a string lies outside its buffer")
        return count


cdef int check_stream(ArrowArrayStream *stream, int status) except -1:
    cdef const char *reason = stream.get_last_error(stream) if status else NULL
    if status:
        text = reason.decode(errors="replace") if reason else f"error {status}"
        raise ValueError(f"an Arrow column cannot be read: {text}")
    return 0


ctypedef fused offset:
    int32_t
    int64_t


cdef inline void point_between(
    const offset *offsets, const ArrowArray *array, size_t first, size_t count, Text *out
) noexcept nogil:
    """A row that is out of bounds points nowhere."""
    cdef const char *data = <const char *>array.buffers[2]
    cdef int64_t start, stop, end = offsets[array.offset + array.length]
    cdef size_t i
    if data == NULL:  # An empty buffer may have no address.
        data, end = "", 0
    for i in range(count):
        start, stop = offsets[first + i], offsets[first + i + 1]
        out[i] = Text(data + start, stop - start) if 0 <= start <= stop <= end else Text(NULL, 0)


cdef inline void point_to_views(
    const ArrowArray *array, size_t first, size_t count, Text *out
) noexcept nogil:
    """After the validity and the views come the buffers of text, and last their sizes."""
    cdef const char *views = <const char *>array.buffers[1] + first * sizeof(View)
    cdef const int64_t *sizes = <const int64_t *>array.buffers[array.n_buffers - 1]
    cdef int64_t buffer_count = array.n_buffers - 3
    cdef View view
    cdef size_t i
    for i in range(count):
        memcpy(&view, views + i * sizeof(View), sizeof(View))
        out[i] = Text(NULL, view.size)
        if view.size <= LONGEST_INLINE:
            out[i].start = views + i * sizeof(View) + sizeof(view.size)
        elif view.buffer < buffer_count and <int64_t>view.offset + view.size <= sizes[view.buffer]:
            out[i].start = <const char *>array.buffers[2 + view.buffer] + view.offset
