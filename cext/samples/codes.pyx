"""Between the integer codes of a file and its channels' values.

Codes lie in frames of `frame` codes. A channel owns `run` neighbouring codes of each, from index `first`.
"""

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.stdint cimport int16_t, int32_t, uint8_t, uint16_t, uint32_t
from libc.string cimport memset

from samples.tiles cimport Coding, Decoding, to_codes, to_values
from samples.views cimport READ, WRITTEN, View, floats_of, is_single, view_of
from samples.weaving cimport TILE, WIDEST, code, put, take

cdef enum:
    SUMS = 1024  # codes that are summed side by side
    NEAR = 8192  # codes that stay in the nearest cache while one bundle after another passes over them


cdef struct Channel:  # where a channel's codes lie
    Py_ssize_t frame
    Py_ssize_t first
    Py_ssize_t run


cdef Channel channel_in(const View* stored, Channel place, Py_ssize_t start, Py_ssize_t stop) except *:
    """`place`, once it is seen to have its samples from `start` to `stop` among the codes."""
    if not (0 <= place.first and 0 < place.run <= place.frame - place.first and 0 <= start <= stop):
        raise ValueError("the channel does not lie within the frame")
    if stop > start and index_of(place, stop - 1) >= stored.n:
        raise ValueError("the codes are too few for the samples")
    return Channel(1, 0, 1) if place.run == place.frame else place


cdef inline Py_ssize_t index_of(Channel place, Py_ssize_t sample) noexcept nogil:
    return sample // place.run * place.frame + place.first + sample % place.run


cdef inline Py_ssize_t stride_of(Channel place) noexcept nogil:
    return 1 if place.run > 1 else place.frame


cdef inline int tile_from(Channel place, Py_ssize_t sample, Py_ssize_t stop) noexcept nogil:
    """How many samples from this one on lie at even strides, and fit a tile."""
    cdef Py_ssize_t n = min(<Py_ssize_t> TILE, stop - sample)
    return <int> (min(n, place.run - sample % place.run) if place.run > 1 else n)


cdef inline bint adjoins(Channel place, int width, Channel other) noexcept nogil:
    """Whether `other` can join the bundle of `width` channels that begins at `place`."""
    return width < WIDEST and place.run == other.run == 1 and other.first == place.first + width


cdef inline Py_ssize_t frames_near(Py_ssize_t frame) noexcept nogil:
    """The frames to take at a time: whole vectors of them, if they are short."""
    cdef Py_ssize_t frames = NEAR // max(frame, <Py_ssize_t> 1)
    return frames // 32 * 32 or frames or 1


cdef struct Reading:
    Channel place
    View values
    Decoding decoding


cdef Py_ssize_t decode_bundle(
    const View* stored, const Reading* own, Py_ssize_t channels, Py_ssize_t skip, Py_ssize_t done, Py_ssize_t stop
) noexcept nogil:
    """Fill the values from `done` to `stop`, for as many of the next channels as make a bundle. Count those."""
    cdef Py_ssize_t index, stride = stride_of(own.place)
    cdef int32_t tiles[WIDEST * TILE]
    cdef int n, c, width = 1
    cdef const Reading* one
    while width < channels and adjoins(own.place, width, own[width].place):
        width += 1
    while done < stop:
        n, index = tile_from(own.place, skip + done, skip + stop), index_of(own.place, skip + done)
        if stored.itemsize == sizeof(int16_t):
            take(<const int16_t*> stored.data + index, stride, width, tiles, n)
        else:
            take(<const int32_t*> stored.data + index, stride, width, tiles, n)
        for c in range(width):
            one = own + c
            if is_single(&one.values):
                to_values(tiles + c * TILE, n, one.decoding, <float*> one.values.data + done)
            else:
                to_values(tiles + c * TILE, n, one.decoding, <double*> one.values.data + done)
        done += n
    return width


def decode(codes, Py_ssize_t frame, slots, Py_ssize_t skip, rows, Py_ssize_t at, Py_ssize_t count):
    """Fill `count` entries of each row, from index `at`, with its channel's samples from `skip` on.

    Each row has a `Slot`. Its values are ``(code - zero) / gain``, and NaN for the code `missing`.
    """
    cdef View stored = view_of(codes, 1, b"hi", READ)
    cdef Py_ssize_t k, first, run = 1, step, done = 0, channels = len(slots)
    cdef Reading* own = <Reading*> PyMem_Malloc(channels * sizeof(Reading))
    if own == NULL:
        raise MemoryError
    try:
        for k in range(channels):
            first, run, gain, zero, missing = slots[k]
            own[k].decoding = Decoding(gain, zero, missing is not None, missing or 0)
            own[k].place = channel_in(&stored, Channel(frame, first, run), skip, skip + count)
            own[k].values = floats_of(rows[k], 1, WRITTEN)
            if not 0 <= at <= own[k].values.n - count:
                raise ValueError("a row is too short for the samples")
            own[k].values.data += at * own[k].values.itemsize
        step = frames_near(frame) * run
        with nogil:
            while done < count:
                k = 0
                while k < channels:
                    k += decode_bundle(&stored, own + k, channels - k, skip, done, min(done + step, count))
                done += step
    finally:
        PyMem_Free(own)


cdef struct Writing:
    Channel place
    View values
    Py_ssize_t run
    Coding coding
    Py_ssize_t missing  # these two are results
    uint32_t total


cdef bint encode_tile(Writing* own, Py_ssize_t start, int n, int32_t* tile) noexcept nogil:
    """Code and tally `n` values from `start` on. False if one has no code."""
    cdef Py_ssize_t i, absent
    cdef uint32_t total = 0
    if is_single(&own.values):
        absent = to_codes(<const float*> own.values.data + start, n, own.coding, tile)
    else:
        absent = to_codes(<const double*> own.values.data + start, n, own.coding, tile)
    for i in range(n):
        total += <uint32_t> tile[i]
    own.missing += absent
    own.total += total
    return absent >= 0


cdef Py_ssize_t encode_bundle(
    Writing* own, Py_ssize_t channels, const View* stored, Py_ssize_t start, Py_ssize_t frames
) noexcept nogil:
    """Code some frames from `start` on, for as many of the next channels as make a bundle.

    Returns their number, or 0 if a value has no code.
    """
    cdef Py_ssize_t done = start * own.run, stop = min(done + frames * own.run, own.values.n)
    cdef Py_ssize_t index, stride = stride_of(own.place)
    cdef int32_t tiles[WIDEST * TILE]
    cdef int n, c, width = 1
    while width < channels and adjoins(own.place, width, own[width].place) and own[width].values.n == own.values.n:
        width += 1
    while done < stop:
        n, index = tile_from(own.place, done, stop), index_of(own.place, done)
        for c in range(width):
            if not encode_tile(own + c, done, n, tiles + c * TILE):
                return 0
        if stored.itemsize == sizeof(int16_t):
            put(tiles, width, <int16_t*> stored.data + index, stride, n)
        else:
            put(tiles, width, <int32_t*> stored.data + index, stride, n)
        done += n
    return width


def encode(rows, scales, runs, codes, Py_ssize_t frame):
    """Store the code nearest to ``value * gain + zero``, and `fill` for what is not finite.

    Each row has a `Scale` and a run, and follows the one before it in the frame. Returns for each how many
    values are missing and the sum of its codes modulo 2**16, or None if a code is beyond `low` or `high`.
    """
    cdef View stored = view_of(codes, 1, b"hi", WRITTEN)
    cdef Py_ssize_t k, run, first = 0, done = 0, frames = 0, step = frames_near(frame), channels = len(rows)
    cdef Py_ssize_t width = 1
    cdef double gain, zero
    cdef Writing* own = <Writing*> PyMem_Malloc(channels * sizeof(Writing))
    if own == NULL:
        raise MemoryError
    try:
        for k in range(channels):
            (gain, zero, low, high, fill), run = scales[k], runs[k]
            own[k].coding = Coding(gain, -zero / gain, low, high, fill)
            own[k].values = floats_of(rows[k], 1, READ)
            own[k].place = channel_in(&stored, Channel(frame, first, run), 0, own[k].values.n)
            own[k].run, own[k].missing, own[k].total = run, 0, 0
            first, frames = first + run, max(frames, (own[k].values.n + run - 1) // run)
        with nogil:
            while width and done < frames:
                k = 0
                while width and k < channels:
                    width = encode_bundle(own + k, channels - k, &stored, done, step)
                    k += width
                done += step
        return [(own[k].missing, own[k].total & 0xFFFF) for k in range(channels)] if width else None
    finally:
        PyMem_Free(own)


cdef inline void add_row(const code* source, Py_ssize_t n, uint16_t* sums) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        sums[i] += <uint16_t> source[i]


cdef void add_frames(
    const code* source, Py_ssize_t n, Py_ssize_t place, uint16_t* sums, Py_ssize_t frame
) noexcept nogil:
    """The first code has this `place` in its frame. Short frames are added many at a time, in vectors."""
    cdef uint16_t wide[SUMS]
    cdef Py_ssize_t i, width = SUMS // frame * frame, done = min(n, frame - place)
    add_row(source, done, sums + place)
    if 0 < width <= n - done:
        memset(wide, 0, sizeof(wide))
        while done + width <= n:
            add_row(source + done, width, wide)
            done += width
        for i in range(width // frame):
            add_row(<const int16_t*> wide + i * frame, frame, sums)
    while done < n:
        add_row(source + done, min(frame, n - done), sums)
        done += frame


def add_up(codes, Py_ssize_t position, sums):
    """Add the codes that lie in a file from `position` on to the sum for their place in the frame.

    `sums` is as long as a frame, and wraps at 16 bits.
    """
    cdef View stored = view_of(codes, 1, b"hi", READ), totals = view_of(sums, 1, b"h", WRITTEN)
    if position < 0 or not totals.n:
        raise ValueError("the codes do not lie within a frame")
    cdef Py_ssize_t place = position % totals.n
    with nogil:
        if stored.itemsize == sizeof(int16_t):
            add_frames(<const int16_t*> stored.data, stored.n, place, <uint16_t*> totals.data, totals.n)
        else:
            add_frames(<const int32_t*> stored.data, stored.n, place, <uint16_t*> totals.data, totals.n)


def unpack_212(packed, codes):
    """WFDB format 212: two 12-bit codes in three bytes, the middle byte holding the high bits of both."""
    cdef View read = view_of(packed, 1, b"B", READ), written = view_of(codes, 1, b"h", WRITTEN)
    cdef Py_ssize_t i, pairs = min(read.n // 3, written.n // 2)
    cdef const uint8_t* source = <const uint8_t*> read.data
    cdef int16_t* target = <int16_t*> written.data
    with nogil:
        for i in range(pairs):
            target[2 * i] = ((source[3 * i] | (source[3 * i + 1] & 0x0F) << 8) ^ 0x800) - 0x800
            target[2 * i + 1] = ((source[3 * i + 2] | (source[3 * i + 1] & 0xF0) << 4) ^ 0x800) - 0x800


def unpack_24(packed, codes):
    """Little-endian 24-bit codes, as in BDF and WFDB format 24."""
    cdef View read = view_of(packed, 1, b"B", READ), written = view_of(codes, 1, b"i", WRITTEN)
    cdef Py_ssize_t i, n = min(read.n // 3, written.n)
    cdef const uint8_t* source = <const uint8_t*> read.data
    cdef int32_t* target = <int32_t*> written.data
    with nogil:
        for i in range(n):
            target[i] = ((source[3 * i] | source[3 * i + 1] << 8 | source[3 * i + 2] << 16) ^ 0x800000) - 0x800000


def pack_24(codes, packed):
    """The inverse of `unpack_24`."""
    cdef View read = view_of(codes, 1, b"i", READ), written = view_of(packed, 1, b"B", WRITTEN)
    cdef Py_ssize_t i, n = min(read.n, written.n // 3)
    cdef const int32_t* source = <const int32_t*> read.data
    cdef uint8_t* target = <uint8_t*> written.data
    cdef uint32_t bits
    with nogil:
        for i in range(n):
            bits = <uint32_t> source[i]
            target[3 * i] = <uint8_t> bits
            target[3 * i + 1] = <uint8_t> (bits >> 8)
            target[3 * i + 2] = <uint8_t> (bits >> 16)
