# What the kernel of QRS bounds is asked, by Python and by the engine's driver alike.

from libc.stdint cimport int64_t, uint8_t


cdef struct Design:  # as in beats/bounds.py
    double fs
    Py_ssize_t before
    const int64_t* starts
    const int64_t* stops
    const float* taps
    Py_ssize_t width  # the taps of each point
    Py_ssize_t spike_lag
    Py_ssize_t spike_lead


cdef struct Bounds:  # an entry for each beat
    int64_t* onset
    int64_t* j
    uint8_t* sure
    uint8_t* paced
