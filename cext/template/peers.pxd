# Which nearby beats are alike. Each function does the group that begins with beat k.

from constants.template cimport (
    BINS, FAINTEST, FAIRLY_ALIKE, FEW_BINS, OTHER_KIND, PEERS, SAME_KIND, TAPER, UNLIKE,
)
from simd.pack cimport pack, pload, pmax, pmin, pset, pstore, pwhere_less
from template.layout cimport FEATURES, Beats, Group, band_at, group_of, ramp, square, unit_clip
from template.rows cimport FEATURE_ROWS, FIRST_FREE_ROW
from template.tuning cimport Tuning


cdef enum:  # rows of the band
    LIKENESS_ROWS = FIRST_FREE_ROW  # to the beat 1, 2, ... places on
    KINK_ROWS = LIKENESS_ROWS + PEERS  # second differences of the bins
    FLANKED_ROWS = KINK_ROWS + BINS  # the share of those that is the beat's own


cdef inline pack shared_energy(const Beats* beats, const pack* own, Py_ssize_t k) noexcept nogil:
    """Twice the product of a group's features with those of the beats from k on."""
    cdef pack even = pset(0), odd = even
    cdef Py_ssize_t i
    for i in range(0, FEATURES, 2):
        even += own[i] * pload(band_at(beats, FEATURE_ROWS + i, k))
        odd += own[i + 1] * pload(band_at(beats, FEATURE_ROWS + i + 1, k))
    return 2 * (even + odd)


cdef inline void load_features(const Beats* beats, Py_ssize_t k, pack* own) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(FEATURES):
        own[i] = pload(band_at(beats, FEATURE_ROWS + i, k))


cdef inline void note_kinks(Beats* beats, Py_ssize_t k) noexcept nogil:
    cdef const Group* group = group_of(beats, k)
    cdef Py_ssize_t i
    for i in range(1, BINS - 1):
        pstore(band_at(beats, KINK_ROWS + i, k), group.bins[i - 1] + group.bins[i + 1] - 2 * group.bins[i])
        pstore(band_at(beats, FLANKED_ROWS + i, k), group.owned[i - 1] * group.owned[i + 1])


cdef inline void compare_with_last(Beats* beats, Py_ssize_t k, const Tuning* tuning) noexcept nogil:
    """The mean squared second difference of each beat less the one before it, outside the QRS."""
    cdef pack own[FEATURES]
    cdef pack total = pset(0), weights = total, weight
    cdef const float* kinks
    cdef const float* flanked
    cdef Py_ssize_t i
    for i in range(1, group_of(beats, k).used - 1):
        kinks, flanked = band_at(beats, KINK_ROWS + i, k), band_at(beats, FLANKED_ROWS + i, k)
        weight = pload(flanked) * pload(flanked - 1) * tuning.clear_of_qrs[i]
        total += weight * square(pload(kinks) - pload(kinks - 1))
        weights += weight
    load_features(beats, k, own)
    cdef pack both = pload(beats.energy + k) + pload(beats.energy + k - 1)
    cdef pack comparable = ramp(1 - shared_energy(beats, own, k - 1) / both, OTHER_KIND, SAME_KIND)
    comparable *= pload(beats.linked + k)
    pstore(beats.comparable + k, comparable)
    pstore(beats.changed + k, total / ((weights + <float>FEW_BINS) * pmax(comparable, pset(1e-12))))


cdef inline pack change_at(const Beats* beats, Py_ssize_t k) noexcept nogil:
    return pwhere_less(pset(0), pload(beats.comparable + k), pload(beats.changed + k), pset(1 / FAINTEST))


cdef inline void measure_unrest(Beats* beats, Py_ssize_t k) noexcept nogil:
    """Each beat against the one before or the one after, if of its kind, whichever differs less."""
    cdef pack best = pmax(pload(beats.comparable + k), pload(beats.comparable + k + 1))
    pstore(beats.unrest + k, pmin(change_at(beats, k), change_at(beats, k + 1)) * square(best))


cdef inline void compare_beats(Beats* beats, Py_ssize_t k, const Tuning* tuning) noexcept nogil:
    """Each beat's likeness to the next few. Beats more than a span apart have none."""
    cdef Group* group = group_of(beats, k)
    cdef pack own[FEATURES]
    cdef pack per_energy, distance, allowed, alike, apart, elapsed = pset(0)
    cdef float per_alike = <float>1 / tuning.weights.alike, per_span = <float>1 / tuning.span
    cdef Py_ssize_t lag
    load_features(beats, k, own)
    for lag in range(1, PEERS + 1):
        per_energy = 1 / (pload(beats.energy + k) + pload(beats.energy + k + lag))
        distance = 1 - shared_energy(beats, own, k + lag) * per_energy
        allowed = pmin(pload(beats.unrest + k), pload(beats.unrest + k + lag)) * per_energy
        allowed = square(tuning.weights.unrest_allowance * allowed)
        alike = ramp(distance, UNLIKE, FAIRLY_ALIKE)
        alike /= 1 + square(pmax(distance - allowed, pset(0)) * per_alike)
        elapsed += pload(beats.gap + k + lag)
        apart = pmax(elapsed * per_span, pset(lag * <float>(1 / (PEERS + 1.0))))
        group.likeness[PEERS + lag] = square(alike) * unit_clip(<float>TAPER - <float>TAPER * apart)
        pstore(band_at(beats, LIKENESS_ROWS + lag - 1, k), group.likeness[PEERS + lag])


cdef inline void gather_company(Beats* beats, Py_ssize_t k) noexcept nogil:
    """Add each beat's likeness to the last few."""
    cdef Group* group = group_of(beats, k)
    cdef pack company = pset(0)
    cdef Py_ssize_t lag
    group.likeness[PEERS] = company
    for lag in range(1, PEERS + 1):
        group.likeness[PEERS - lag] = pload(band_at(beats, LIKENESS_ROWS + lag - 1, k - lag))
        company += group.likeness[PEERS + lag] + group.likeness[PEERS - lag]
    pstore(beats.company + k, company)
