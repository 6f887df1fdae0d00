from libc.stdint cimport uintptr_t


cdef extern from "simd/prefetch.h" nogil:
    void prefetch(uintptr_t address)


cdef enum:
    AHEAD = 4096  # bytes by which prefetching leads a loop, so that waits for memory overlap its arithmetic
    # A new output has no pages yet, and each hint beyond the page at hand searches the page tables in vain.
    AHEAD_OF_OUTPUT = 1024


cdef inline void fetch(uintptr_t address, Py_ssize_t size) noexcept nogil:
    """Prefetch `size` bytes."""
    cdef Py_ssize_t line
    for line in range(0, size, 64):
        prefetch(address + line)
