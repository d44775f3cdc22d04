# An arena allocator for lists of values that grow without moving, as chains of pages.

from libc.stdlib cimport free
from libc.string cimport memcpy
from memory cimport resized
from simd cimport tf_prefetch


cdef extern from *:
    """
    #ifdef __linux__
    #include <sys/mman.h>
    #endif
    /* Scattered writes over small pages spend most of their time on faults and on translation. */
    static void tf_prefer_large_pages(void *start, size_t size)
    {
    #ifdef MADV_HUGEPAGE
        const size_t skipped = -(size_t)start % 4096;
        madvise((char *)start + skipped, size - skipped, MADV_HUGEPAGE);
    #endif
    }
    """
    void prefer_large_pages "tf_prefer_large_pages"(void *start, size_t size) nogil


cdef enum:
    SMALLEST_SLAB = 1 << 14  # In bytes.
    LARGE_SLAB = 1 << 22
    LARGEST_SLAB = 1 << 24
    SMALLEST_PAGE = 6  # In values.
    LARGEST_PAGE = 254  # Unless a run of values asks for more.
    FETCHED_CHAINS = 8


cdef struct Page:  # Its values follow it.
    Page *next
    size_t capacity


cdef struct Arena:
    Page *slabs  # Each starts with a link to the one before.
    char *free
    size_t room, total


cdef struct Chain:
    double *cursor  # Where the next value goes,
    double *end  # unless it has come to this.
    Page *first
    Page *page
    size_t passed  # The values on the pages before `page`.


cdef inline double *values_of(Page *page) noexcept nogil:
    return <double *>(page + 1)


cdef inline size_t length_of(const Chain *chain) noexcept nogil:
    return chain.passed + (chain.cursor - values_of(chain.page)) if chain.page else 0


cdef inline Page *new_page(Arena *arena, size_t capacity) except NULL nogil:
    cdef size_t size, needed = sizeof(Page) + capacity * sizeof(double)
    cdef Page *page
    if needed > arena.room:
        size = min(max(2 * arena.total, <size_t>SMALLEST_SLAB), <size_t>LARGEST_SLAB)
        size = max(size, needed + sizeof(Page))
        page = <Page *>resized(NULL, size)
        if size >= LARGE_SLAB:
            prefer_large_pages(page, size)
        page.next = arena.slabs
        arena[0] = Arena(page, <char *>(page + 1), size - sizeof(Page), arena.total + size)
    page = <Page *>arena.free
    page[0] = Page(NULL, capacity)
    arena.free, arena.room = arena.free + needed, arena.room - needed
    return page


cdef inline void free_arena(Arena *arena) noexcept nogil:
    cdef Page *slab
    while arena.slabs:
        slab, arena.slabs = arena.slabs, arena.slabs.next
        free(slab)


cdef inline int turn_page(Chain *chain, Arena *arena, size_t wanted) except -1 nogil:
    """Go on from a full page. A new one has room for `wanted` values at least."""
    cdef size_t length = length_of(chain)
    cdef Page **link = &chain.page.next if chain.page else &chain.first
    if link[0] == NULL:
        # Growing by a quarter leaves little unused, in any size of group.
        link[0] = new_page(
            arena, max(min(SMALLEST_PAGE + length // 4, <size_t>LARGEST_PAGE), wanted)
        )
    chain.page, chain.passed, chain.cursor = link[0], length, values_of(link[0])
    chain.end = chain.cursor + chain.page.capacity
    return 0


cdef inline void write_claimed(double **places, const double *values, size_t size) noexcept nogil:
    """Write each value to its place, four at a time: a read may wait for an earlier write."""
    cdef double *place[4]
    cdef double value[4]
    cdef size_t i, j, whole = size - size % 4
    for i in range(size // 4):
        for j in range(4):
            place[j], value[j] = places[4 * i + j], values[4 * i + j]
        for j in range(4):
            place[j][0] = value[j]
    for i in range(whole, size):
        places[i][0] = values[i]


cdef inline void rewind(Chain *chain) noexcept nogil:
    """Empty the chain, and keep its pages for the next values."""
    chain[0] = Chain(NULL, NULL, chain.first, NULL, 0)


cdef inline void copy_values(const Chain *chain, double *out) noexcept nogil:
    cdef size_t size, left = length_of(chain)
    cdef Page *page = chain.first
    while left:
        size = min(page.capacity, left)
        memcpy(out, values_of(page), size * sizeof(double))
        out, left, page = out + size, left - size, page.next


cdef inline void fetch_chains(const Chain **chains, size_t count) noexcept nogil:
    """Bring up to FETCHED_CHAINS into the cache, a page of each in turn, so that waits overlap."""
    cdef Page *pages[FETCHED_CHAINS]
    cdef Page *page
    cdef size_t i, line, left = count
    for i in range(count):
        pages[i] = chains[i].first
    while left:
        left = 0
        for i in range(count):
            page = pages[i]
            if page:
                pages[i], left = page.next, left + 1
                tf_prefetch(page.next)
                for line in range((min(page.capacity, <size_t>LARGEST_PAGE) + 9) // 8):
                    tf_prefetch(<const void *>(<size_t>page + 64 * (line + 1)))
