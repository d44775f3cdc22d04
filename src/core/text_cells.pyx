"""Cut text into lines and cells, read plain decimals, and find unusual HTTP statuses."""

from libc.math cimport NAN
from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memchr, memcmp, memcpy


cdef enum:
    NEWLINE = 10
    QUOTE = 34
    APOSTROPHE = 39
    MOST_DIGITS = 15
    BLOCK = 64  # Bytes between two checks.


SPARE = BLOCK  # The room that `find_ends` needs beyond the ends that it finds.

cdef double powers[MOST_DIGITS]
for exponent in range(MOST_DIGITS):
    powers[exponent] = int("1" + "0" * exponent)

# For each byte, the places of its set bits and their number.
cdef int32_t set_bits[256][8]
cdef uint8_t bit_counts[256]
for bits in range(256):
    for place in range(8):
        if bits >> place & 1:
            set_bits[bits][bit_counts[bits]] = place
            bit_counts[bits] += 1


cdef extern from *:
    # Gathers the lowest bits of eight bytes, as a little-endian word has them, in its top byte.
    const uint64_t GATHER "0x0102040810204080ULL"


def copy_lines(const uint8_t[::1] text, int32_t[::1] offsets, uint8_t[::1] out):
    """Copy the lines that `offsets` has room for, without their ends. Returns how many."""
    cdef Py_ssize_t size = text.shape[0], at = 0, lines = 0, length
    cdef const uint8_t *end
    if size > INT32_MAX or out.shape[0] < size or not offsets.shape[0]:
        raise ValueError("the text is too long, or the arrays are too short")
    offsets[0] = 0
    with nogil:
        while at < size and lines + 1 < offsets.shape[0]:
            end = <const uint8_t *>memchr(&text[at], NEWLINE, size - at)
            if end == NULL:
                break
            length = end - &text[at]
            memcpy(&out[at - lines], &text[at], length)
            at, lines = at + length + 1, lines + 1
            offsets[lines] = <int32_t>(at - lines)
    return lines


cdef inline Py_ssize_t ends_in_block(
    const uint8_t *block, int32_t start, uint8_t delimiter, int32_t *ends
) noexcept nogil:
    """Write the ends in a block that has no quotes, eight bytes at a time."""
    cdef uint8_t is_end[BLOCK]
    cdef uint64_t word
    cdef Py_ssize_t count = 0, i, j
    for i in range(BLOCK):
        is_end[i] = (block[i] == delimiter) | (block[i] == NEWLINE)
    for i in range(BLOCK // 8):
        memcpy(&word, &is_end[8 * i], 8)
        word = word * GATHER >> 56
        for j in range(8):
            ends[count + j] = start + <int32_t>(8 * i) + set_bits[word][j]
        count += bit_counts[word]
    return count


def find_ends(const uint8_t[::1] text, uint8_t delimiter, bint has_quotes, int32_t[::1] ends):
    """Write the place of each delimiter and line end outside quotes, and return how many.

    Returns -1 if there are too many, or if a quotation opens in the middle of a cell.
    """
    cdef Py_ssize_t size = text.shape[0], count = 0, start = 0, i
    cdef uint8_t is_end, is_quote, is_quoted = 0, may_open = 1, is_odd = 0
    if size > INT32_MAX:
        raise ValueError("the text is too long")
    with nogil:
        while start < size and count + BLOCK <= ends.shape[0]:
            if not has_quotes and start + BLOCK <= size:
                count += ends_in_block(&text[start], <int32_t>start, delimiter, &ends[count])
            else:
                # Cells vary in length, so a branch at each end would often be mispredicted.
                for i in range(start, min(start + BLOCK, size)):
                    is_end = (text[i] == delimiter) | (text[i] == NEWLINE)
                    is_quote = has_quotes & (text[i] == QUOTE)
                    is_odd |= is_quote & ~(is_quoted | may_open)
                    is_quoted, may_open = is_quoted ^ is_quote, is_end | is_quote
                    ends[count] = <int32_t>i
                    count += is_end & ~is_quoted
            start += BLOCK
    return -1 if start < size or is_odd else count


def copy_column(
    const uint8_t[::1] text,
    const int32_t[::1] ends,
    Py_ssize_t column,
    Py_ssize_t width,
    bint has_quotes,
    int32_t[::1] offsets,
    uint8_t[::1] out,
):
    """Copy one cell of each row of `width`, without the quotes around it.

    Returns False if a cell has any other quote, or if the ends are out of order.
    """
    cdef Py_ssize_t size = text.shape[0], rows = offsets.shape[0] - 1, row, at, start, stop
    cdef Py_ssize_t filled = 0
    if not 0 <= column < width or not 0 <= rows <= ends.shape[0] // width or out.shape[0] < size:
        raise ValueError("the column must lie within the width, and the arrays be long enough")
    offsets[0] = 0
    with nogil:
        for row in range(rows):
            at = row * width + column
            start, stop = <Py_ssize_t>ends[at - 1] + 1 if at else 0, ends[at]
            if not filled <= start <= stop < size:
                break
            if has_quotes and start < stop and text[start] == QUOTE:
                start, stop = start + 1, stop - 1
                if start > stop or memchr(&text[start], QUOTE, stop - start + 1) != &text[stop]:
                    break
            if stop - start <= 16 and start + 16 <= size:  # A known size needs no call.
                memcpy(&out[filled], &text[start], 16)
            else:
                memcpy(&out[filled], &text[start], stop - start)
            filled += stop - start
            offsets[row + 1] = <int32_t>filled
        else:
            row = rows
    return row == rows


def read_decimals(
    const int32_t[::1] offsets, const uint8_t[::1] text, bint are_whole, double[::1] out
):
    """Read cells such as 12.5, and an empty one as NaN. Returns False at a cell of another form.

    Up to 15 digits and a power of ten are both exact, so their quotient is rounded correctly.
    """
    cdef Py_ssize_t rows = out.shape[0], row, start, stop, point, i
    cdef uint64_t digits
    cdef uint8_t digit
    cdef bint is_odd = False
    if offsets.shape[0] != rows + 1:
        raise ValueError("there must be a number for each cell")
    with nogil:
        for row in range(rows):
            start, stop = offsets[row], offsets[row + 1]
            if is_odd or not 0 <= start <= stop <= min(text.shape[0], start + MOST_DIGITS):
                is_odd = True
                break
            digits, point = 0, stop
            for i in range(start, stop):
                digit = text[i] - c"0"
                if digit < 10:
                    digits = 10 * digits + digit
                else:
                    is_odd |= text[i] != c"." or point != stop or are_whole or stop - start == 1
                    point = i
            out[row] = <int64_t>digits / powers[max(stop - point - 1, 0)] if start < stop else NAN
    return not is_odd


cdef inline uint8_t may_be_unusual(const uint8_t *status, uint8_t or_quote) noexcept nogil:
    """Whether three bytes begin 5xx, 49x, 101, 0 or -1. A number such as 0.1 is a time."""
    return (
        (status[0] == c"5")
        | (status[0] == c"0") & (status[1] != c".")
        | (status[0] == c"-") & (status[1] == c"1")
        | (status[0] == c"4") & (status[1] == c"9")
        | (status[0] == c"1") & (status[1] == c"0") & (status[2] == c"1")
        | or_quote & ((status[0] == QUOTE) | (status[0] == APOSTROPHE))
    )


def find_unusual(
    const uint8_t[::1] text, const uint8_t[::1] before, uint8_t or_quote, int32_t[::1] places
):
    """Write each place after `before` where 5xx, 49x, 101, 0 or -1 begins. Returns how many.

    With `or_quote`, so does a quote. Places in the last two bytes are not found.
    """
    cdef Py_ssize_t length = before.shape[0], stop = text.shape[0] - 2, count = 0, start, i
    cdef Py_ssize_t room = places.shape[0]
    cdef uint8_t first, last, last_but_one, is_found
    cdef const uint8_t *at
    if length < 2 or text.shape[0] > INT32_MAX:
        raise ValueError("the text before a status needs two bytes, and the text is limited")
    first, last_but_one, last = before[0], before[length - 2], before[length - 1]
    start = length
    with nogil:
        while start < stop:
            at, is_found = &text[start], start + BLOCK > stop
            if not is_found:  # The compiler makes vector instructions of this loop.
                for i in range(BLOCK):
                    is_found |= (
                        (at[i - length] == first)
                        & (at[i - 2] == last_but_one)
                        & (at[i - 1] == last)
                        & may_be_unusual(at + i, or_quote)
                    )
            for i in range(min(<Py_ssize_t>BLOCK, stop - start) if is_found else 0):
                if at[i - 1] == last and may_be_unusual(at + i, or_quote) and count < room:
                    places[count] = <int32_t>(start + i)
                    count += memcmp(at + i - length, &before[0], length) == 0
            start += BLOCK
    return count
