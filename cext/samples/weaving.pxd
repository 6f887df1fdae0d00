# Between frames of codes and tiles of 32-bit codes, one tile for each channel of a bundle.
#
# A bundle is up to WIDEST neighbouring channels, which move as one word of each frame. Once those words lie end
# to end, a width that the compiler knows becomes vector shuffles.

from libc.stdint cimport int16_t, int32_t
from libc.string cimport memcpy

ctypedef fused code:
    int16_t
    int32_t

cdef enum:
    TILE = 256  # samples; that of channel c begins at c * TILE
    WIDEST = 4


cdef inline void unweave(const code* source, Py_ssize_t stride, int width, int32_t* tiles, int n) noexcept nogil:
    cdef code words[WIDEST * TILE]
    cdef Py_ssize_t i, c
    if stride != width:
        for i in range(n):
            memcpy(words + i * width, source + i * stride, width * sizeof(code))
        source = words
    for i in range(n):
        for c in range(width):
            tiles[c * TILE + i] = source[i * width + c]


cdef inline void weave(const int32_t* tiles, int width, code* target, Py_ssize_t stride, int n) noexcept nogil:
    cdef code words[WIDEST * TILE]
    cdef code* woven = target if stride == width else &words[0]
    cdef Py_ssize_t i, c
    for i in range(n):
        for c in range(width):
            woven[i * width + c] = <code> tiles[c * TILE + i]
    if stride != width:
        for i in range(n):
            memcpy(target + i * stride, words + i * width, width * sizeof(code))


cdef inline void take(const code* source, Py_ssize_t stride, int width, int32_t* tiles, int n) noexcept nogil:
    """Fill `width` tiles from `n` frames that are `stride` codes apart."""
    if width == 1:
        unweave(source, stride, 1, tiles, n)
    elif width == 2:
        unweave(source, stride, 2, tiles, n)
    elif width == 3:
        unweave(source, stride, 3, tiles, n)
    else:
        unweave(source, stride, WIDEST, tiles, n)


cdef inline void put(const int32_t* tiles, int width, code* target, Py_ssize_t stride, int n) noexcept nogil:
    """The inverse of `take`. It touches no other code of the frames."""
    if width == 1:
        weave(tiles, 1, target, stride, n)
    elif width == 2:
        weave(tiles, 2, target, stride, n)
    elif width == 3:
        weave(tiles, 3, target, stride, n)
    else:
        weave(tiles, WIDEST, target, stride, n)
