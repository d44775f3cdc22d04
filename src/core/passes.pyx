"""The pass over the data: keep the top values in order, and count the rest in logarithmic bins."""

cimport cython
from cpython.pycapsule cimport PyCapsule_New
from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, isnan, ldexp, nextafter
from libc.stdint cimport int64_t, uint16_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memchr, memcpy, memset
from logs cimport sum_spacings
from simd cimport (
    TF_BIN_SHIFT,
    TF_FLOAT32,
    TF_FLOAT64,
    TF_INT64,
    TF_LANES,
    TF_OCTAVE_BITS,
    TF_OCTAVES,
    TF_REACH,
    TF_ROWS,
    TF_RUN,
    TF_STRIP,
    tf_add,
    tf_band,
    tf_bin,
    tf_bin_shares,
    tf_bits,
    tf_double,
    tf_fetch,
    tf_include,
    tf_kernels,
    tf_numbers,
    tf_ruler,
    tf_shares,
    tf_shares_of,
    tf_skip,
    tf_strip,
    tf_supported,
    tf_table,
    tf_usual,
    tf_value,
)

import os

import numpy as np

cdef uint64_t GOLDEN = 0x9E3779B97F4A7C15ULL  # 2**64 over the golden ratio.

cdef const tf_kernels *active = tf_supported(0)
ACTIVE = PyCapsule_New(&active, NULL, NULL)  # For the other modules: see active.pxi.

include "memory.pxi"
include "leaf_sort.pxi"
include "sorting.pxi"
include "sorter.pxi"
include "trail.pxi"
include "top_values.pxi"
include "bin_counts.pxi"
include "key_numbers.pxi"
include "group_values.pxi"
include "weight_sums.pxi"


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


def scan(values, TopValues top not None, BinCounts bins=None):
    """Show `values` to `top` and `bins`, reading each from memory once."""
    cdef Numbers held = Numbers(values)
    cdef size_t i, column = 0
    cdef tf_strip strip
    cdef double value
    strip.stride = held.size // TF_ROWS
    with nogil:
        while column < strip.stride:
            strip.numbers = tf_skip(held.numbers, column)
            strip.run = min(<size_t>TF_RUN, strip.stride - column)
            top.add_strip(strip, column)
            if bins is not None:
                bins.add_strip(strip)
            column += strip.run
        for i in range(TF_ROWS * strip.stride, held.size):
            value = tf_value(held.numbers, i)
            top.add_one(value, i)
            if bins is not None:
                tf_add(bins.table, tf_bits(value), 1)
    top.position += held.size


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
