"""The one pass over the data: keep the top values, and count the rest in logarithmic bins."""

cimport cython
from libc.math cimport INFINITY, isnan
from libc.stdint cimport UINT64_MAX, int64_t, uint64_t
from libc.stdlib cimport calloc, free, malloc, realloc
from libc.string cimport memchr, memcpy, memset
from logs cimport log_ratios
from simd cimport (
    TF_BIN_SHIFT,
    TF_OCTAVE_BITS,
    TF_OCTAVES,
    TF_ROWS,
    TF_RUN,
    TF_STRIP,
    tf_bin,
    tf_bits,
    tf_double,
    tf_fetch,
    tf_include,
    tf_passes,
    tf_strip,
    tf_supported,
    tf_table,
)

import numpy as np

cdef uint64_t GOLDEN = 0x9E3779B97F4A7C15ULL  # 2**64 over the golden ratio.

include "sorting.pxi"
include "trail.pxi"
include "top_values.pxi"
include "bin_counts.pxi"
include "key_numbers.pxi"
include "group_values.pxi"

cdef const tf_passes *active = tf_supported(0)


def supported_instruction_sets():
    """Name the versions that this processor can run, fastest first."""
    names = []
    while tf_supported(len(names)) != NULL:
        names.append(tf_supported(len(names)).name.decode())
    return names


def instruction_set():
    """Name the version in use."""
    return active.name.decode()


def use_instruction_set(name):
    """Switch to one of the supported versions."""
    global active
    active = tf_supported(supported_instruction_sets().index(name))


def scan(const double[::1] values, TopValues top not None, BinCounts bins=None):
    """Show `values` to `top` and `bins`, reading each from memory once."""
    cdef size_t i, column = 0, n = values.shape[0]
    cdef tf_table *table = NULL if bins is None else bins.table
    cdef tf_strip strip
    strip.stride = n // TF_ROWS
    with nogil:
        while column < strip.stride:
            strip.values, strip.run = &values[column], min(<size_t>TF_RUN, strip.stride - column)
            top.add_strip(strip, column)
            if table != NULL:
                active.tally(strip, table)
            column += strip.run
        for i in range(TF_ROWS * strip.stride, n):
            top.add_one(values[i], i)
            if table != NULL:
                tf_include(table, tf_bits(values[i])).count[0] += 1
    top.scanned += n


def spread_positions(int64_t n, int64_t[::1] out):
    """Write one position in each of `len(out)` equal stretches of `n`.

    Its place in the stretch follows the golden ratio, which no period in the data can match.
    """
    cdef Py_ssize_t i
    cdef uint64_t phase = 0
    cdef double stretch = <double>n / max(out.shape[0], 1)
    with nogil:
        for i in range(out.shape[0]):
            phase += GOLDEN
            out[i] = min(<int64_t>((i + <int64_t>(phase >> 40) / 16777216.0) * stretch), n - 1)
