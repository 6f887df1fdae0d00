"""`template` against known baselines. test_contract.py has what it shares with other methods."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal
from signals import FLOAT32_MV, ecg

import isoline
from isoline import Template, reference
from isoline._workspace import Workspace
from isoline.methods.base import Stretch, Windows
from isoline.reference import template as twin

FS = 250


def noisy(x, mv=0.005):
    return x + np.random.default_rng(0).normal(0, mv, len(x))


def seconds_of(x, fs=FS):
    return np.arange(len(x)) / fs


def bumps(n, centres, sigma, heights=1.0):
    """Gaussian waves, with centres and width in seconds."""
    offsets = np.arange(n)[:, None] / FS - np.asarray(centres)
    return (heights * np.exp(-0.5 * (offsets / sigma) ** 2)).sum(axis=1)


def rms(x):
    return np.sqrt(np.mean(x**2))


def kept_share(x, added):
    return (isoline.clean(x + added, FS) - isoline.clean(x, FS)) @ added / (added @ added)


def with_tachycardia(interval, count=12, fs=FS):
    """40 s of sinus rhythm with a run of wide beats from 12 s on, and the R peaks."""
    run = 12 + interval * np.arange(count)
    normal, n = np.r_[np.arange(11.55, 0.3, -0.8)[::-1], np.arange(run[-1] + 1.1, 39.5, 0.8)], 40 * fs
    heart = bumps(n, normal - 0.16, 0.02, 0.15) + bumps(n, normal, 0.01) + bumps(n, normal + 0.26, 0.045, 0.3)
    heart += bumps(n, run, 0.035, -1.6) + bumps(n, run + 0.22, 0.055, 0.9)
    return heart, np.round(np.sort(np.r_[normal, run]) * fs).astype(np.int64)


def test_it_is_the_default():
    x = ecg(10, FS)
    assert_array_equal(isoline.clean(x, FS), isoline.clean(x, FS, method=Template(span=10, cutoff=0.67)))


@pytest.mark.parametrize("heart_rate", [25, 40, 60, 100, 150, 200, 250])
def test_finds_the_true_baseline_at_any_heart_rate(heart_rate):
    sim = isoline.simulate(90, FS, heart_rate=heart_rate, wander=0.3)
    error = isoline.baseline(noisy(sim.signal), FS) - sim.baseline
    assert rms(error[sim.beats[0] :]) < (0.012 if heart_rate < 50 else 0.004)


def test_follows_wander_that_is_too_fast_for_one_knot_a_beat():
    sim = isoline.simulate(60, FS, heart_rate=60, wander=0)
    wander = 0.3 * np.sin(2 * np.pi * 0.75 * seconds_of(sim.clean))
    x = noisy(sim.clean + wander)
    assert rms(isoline.baseline(x, FS, method="spline") - wander) > 0.2
    assert rms(isoline.baseline(x, FS) - wander) < 0.025


def test_st_elevation_stays_to_the_first_and_last_beat_of_ten_seconds():
    sim = isoline.simulate(10, FS, wander=0.3)
    raised = sim.clean + bumps(len(sim.clean), sim.beats / FS + 0.13, 0.04, 0.3)
    st_points = sim.beats[sim.beats < len(raised) - 30] + 30
    assert np.abs(isoline.clean(noisy(raised + sim.baseline, 0.002), FS) - raised)[st_points].max() < 0.015


def test_alternans_survives():
    sim = isoline.simulate(60, FS, wander=0.3)
    added = bumps(len(sim.clean), sim.beats / FS + 0.24, 0.035, np.resize([0.05, -0.05], len(sim.beats)))
    assert kept_share(noisy(sim.signal), added) > 0.93


@pytest.mark.parametrize("hz", [4, 5.5, 9])
def test_atrial_waves_survive(hz):
    x = ecg(60, FS)
    assert kept_share(x, 0.1 * np.sin(2 * np.pi * hz * seconds_of(x))) > 0.95


@pytest.mark.parametrize("every", [2, 3, 25])
def test_premature_ventricular_beats_keep_their_shape(every):
    times = np.arange(0.6, 59, 0.85)
    ectopic = np.arange(len(times)) % every == 1
    normal, early, n = times[~ectopic], times[ectopic] - 0.35, 60 * FS
    heart = bumps(n, normal - 0.16, 0.02, 0.15) + bumps(n, normal, 0.01) + bumps(n, normal + 0.26, 0.045, 0.3)
    heart += bumps(n, early, 0.03, -1.8) + bumps(n, early + 0.27, 0.06, 0.7)
    wander = isoline.simulate(60, FS, wander=0.3).baseline
    assert np.abs(isoline.baseline(noisy(heart + wander), FS) - wander)[FS:-FS].max() < 0.05


@pytest.mark.parametrize("interval", [0.27, 0.32, 0.4])
@pytest.mark.parametrize("count", [2, 3, 12])
def test_a_ventricular_run_draws_no_step(interval, count):
    """Each beat starts on the last T wave, about 0.5 mV above the line. The run's own mean is 0.05 mV off."""
    heart, beats = with_tachycardia(interval, count)
    assert np.abs(isoline.baseline(noisy(heart), FS, beats=beats)).max() < 0.1


def test_wander_is_still_removed_in_a_long_run():
    heart, beats = with_tachycardia(0.3, 60)
    wander = isoline.simulate(40, FS, wander=0.5).baseline
    assert rms(isoline.baseline(noisy(heart + wander), FS, beats=beats) - wander) < 0.1 * rms(wander)


@pytest.mark.parametrize("hz", [4.1, 4.6, 5.3])
def test_flutter_waves_do_not_get_into_the_baseline(hz):
    sim = isoline.simulate(60, FS, wander=0)
    flutter = 0.15 * signal.sawtooth(2 * np.pi * hz * seconds_of(sim.clean), 0.7)
    assert np.std(isoline.baseline(noisy(sim.clean + flutter), FS)[5 * FS : -5 * FS]) < 0.015


def test_t_waves_that_vary_at_random_survive():
    sim = isoline.simulate(60, FS, wander=0.3)
    heights = np.random.default_rng(1).normal(0, 0.05, len(sim.beats))
    assert kept_share(noisy(sim.signal), bumps(len(sim.clean), sim.beats / FS + 0.24, 0.04, heights)) > 0.95


@pytest.mark.parametrize("before_r", [0.08, 0.09, 0.1])
@pytest.mark.parametrize(("q_wave", "r_wave"), [(0, 0.012), (0, 0.01), (0, 0.008), (-0.1, 0.01)])
def test_a_p_wave_that_runs_into_the_qrs_is_not_taken_for_the_line(before_r, q_wave, r_wave):
    times, n = np.arange(0.5, 30, 0.9), 30 * FS
    heart = bumps(n, times - before_r, 0.018, 0.15) + bumps(n, times - 0.025, 0.007, q_wave)
    heart += bumps(n, times, r_wave) + bumps(n, times + 0.26, 0.045, 0.3)
    assert abs(isoline.baseline(noisy(heart), FS).mean()) < 0.01


def test_paced_beats_are_levelled_before_their_spike():
    times, n = np.arange(0.5, 30, 0.84), 30 * FS
    heart = bumps(n, times - 0.09, 0.002, 3) + bumps(n, times, 0.03, -1.5) + bumps(n, times + 0.3, 0.06, 0.6)
    wander = isoline.simulate(30, FS, wander=0.3).baseline
    assert rms(isoline.baseline(noisy(heart + wander), FS) - wander) < 0.01


@pytest.mark.parametrize("av_delay", [0.15, 0.16, 0.17, 0.18, 0.19, 0.2])
@pytest.mark.parametrize("interval", [0.84, 0.85])  # the second moves the spikes among the samples
def test_an_atrial_pacing_spike_is_not_taken_for_the_start_of_the_qrs(av_delay, interval):
    times, n = np.arange(0.5, 30, interval), 30 * FS
    heart = bumps(n, times - av_delay, 0.002, 12) + bumps(n, times - av_delay + 0.05, 0.02, 0.1)
    heart += (
        bumps(n, times, 0.002, 15) + bumps(n, times + 0.07, 0.03, -1.3) + bumps(n, times + 0.37, 0.06, 0.5)
    )
    wander = isoline.simulate(30, FS, wander=0.3).baseline
    assert rms(isoline.baseline(noisy(heart + wander), FS) - wander) < 0.02


@pytest.mark.parametrize("before_r", np.arange(0, 0.08, 0.01))
def test_a_recording_that_opens_within_a_wide_qrs_is_not_levelled_on_it(before_r):
    times, n = np.arange(before_r, 10, 0.7), 10 * FS
    heart = np.minimum(bumps(n, times, 0.035, 6), 2.8) + bumps(n, times + 0.2, 0.05, -1)
    marks = np.round(times * FS).astype(int)
    assert np.abs(isoline.baseline(noisy(heart), FS, beats=marks)).max() < 0.3


@pytest.mark.parametrize("hz", [50, 60])
def test_mains_hum_does_not_move_the_pq_level(hz):
    sim = isoline.simulate(30, 500, wander=0.3)
    hum = 0.2 * np.sin(2 * np.pi * hz * seconds_of(sim.signal, 500))
    assert rms(isoline.baseline(noisy(sim.signal + hum), 500, beats=sim.beats) - sim.baseline) < 0.012


def test_marks_may_lie_anywhere_in_the_qrs():
    sim = isoline.simulate(60, FS, wander=0.3)
    marks = sim.beats + np.random.default_rng(0).integers(-10, 11, len(sim.beats))
    assert rms(isoline.baseline(noisy(sim.signal), FS, beats=marks) - sim.baseline) < 0.004


@pytest.mark.parametrize("after_r", [0.1, 0.3, 0.5, 0.75])
def test_an_electrode_pop_harms_only_nearby_beats(after_r):
    sim = isoline.simulate(60, FS, wander=0.1)
    since = seconds_of(sim.signal) - sim.beats[35] / FS - after_r
    error = isoline.baseline(noisy(sim.signal) + 3 * (since > 0), FS) - sim.baseline - 3 * (since > 0)
    assert np.abs(error[np.abs(since) > 1.5]).max() < 0.025


def test_a_bridged_t_wave_is_not_taken_for_wander():
    sim = isoline.simulate(40, FS, wander=0.1)
    x = noisy(sim.signal)
    x[sim.beats[20] + 40 : sim.beats[20] + 85] = np.nan
    assert np.nanmax(np.abs(isoline.baseline(x, FS) - sim.baseline)) < 0.015


@pytest.mark.parametrize("fs", [128, 360, 1000])
@pytest.mark.parametrize("mark", [None, (), (0,), (0.05,), (0.1,)])
def test_a_lone_pulse_passes_whether_or_not_it_counts_as_a_beat(fs, mark):
    """The electrocardiograph's impulse test: 3 mV for 100 ms may leave 0.1 mV and 0.3 mV/s."""
    for start in 5 * fs + np.arange(0, fs // 10, fs // 50):
        x = np.zeros(10 * fs)
        x[start : start + round(0.1 * fs)] = 3
        beats = mark and [start + round(seconds * fs) for seconds in mark]
        left = isoline.baseline(x, fs, beats=beats)
        assert np.abs(left).max() < 0.01
        assert np.abs(np.diff(left)).max() * fs < 0.03


@pytest.mark.parametrize("cutoff", [0.2, 0.4, 0.67])
def test_without_beats_half_of_a_sine_at_the_cutoff_goes(cutoff):
    sine = np.sin(2 * np.pi * cutoff * np.arange(200 * FS) / FS)
    removed = isoline.baseline(sine, FS, method=Template(cutoff=cutoff), beats=[])
    assert removed @ sine / (sine @ sine) == pytest.approx(0.5, abs=0.04)


def test_asystole_is_entered_and_left_without_a_step():
    sim = isoline.simulate(60, FS, wander=0.3)
    heart = sim.clean.copy()
    heart[sim.beats[20] + 120 : sim.beats[40] + 120] = 0
    error = isoline.baseline(noisy(heart + sim.baseline), FS) - sim.baseline
    assert np.abs(error).max() < 0.06
    assert np.abs(np.diff(error)).max() * FS < 0.3


def railed(x):
    x[len(x) // 3 : len(x) // 2] = 2.5
    return x


@pytest.mark.parametrize(
    ("gain", "offset"), [(1e-20, 0), (1e-6, 0), (-1234.5, 0), (1, -300), (3e7, 1e9), (1e15, 0)]
)
@pytest.mark.parametrize("damage", [np.asarray, railed, seconds_of])
def test_scale_polarity_and_offset_change_nothing(gain, offset, damage):
    """Also where another lead's beats fall on a railed stretch or a ramp, with no QRS to give a scale."""
    x, beats = damage(ecg(30, FS)), isoline.simulate(30, FS).beats
    changed = isoline.baseline(gain * x + offset, FS, beats=beats)
    assert_allclose((changed - offset) / gain, isoline.baseline(x, FS, beats=beats), rtol=0, atol=1e-6)


@pytest.mark.parametrize("size", [1e4, 1e9, 1e17])
@pytest.mark.parametrize("after_r", [-0.1, 0, 0.3])
def test_one_wild_sample_overflows_nothing(size, after_r):
    sim = isoline.simulate(400, FS)
    x = noisy(sim.signal)
    x[sim.beats[5] + round(after_r * FS)] = size
    error = isoline.baseline(x, FS, beats=sim.beats) - sim.baseline
    assert np.isfinite(error).all()
    assert rms(error[-100 * FS :]) < 0.004


def test_zeros_stay_zeros():
    x = np.concatenate([ecg(10, FS), np.zeros(300 * FS)])
    assert not isoline.clean(x, FS)[-100 * FS :].any()


@pytest.mark.parametrize(
    "method", [Template(), Template(span=1), Template(span=30, cutoff=2), Template(cutoff=0.1)]
)
@pytest.mark.parametrize("intervals", [[2.4], [1.15], [0.8], [0.2, 1.05], [0.2, 0.2, 1.05], [0.3, 7]])
def test_nothing_beyond_the_reach_matters(method, intervals):
    """Not even a jump of 10 mV, at rhythms that leave the fewest trusted knots."""
    reach, estimate, *_ = method._plan(FS, 1.0)
    n = 2 * reach + 20 * FS
    beats = np.round(np.cumsum(np.resize(intervals, n)) * FS).astype(np.int64)
    beats = beats[beats < n]
    shape = isoline.simulate(1, FS, heart_rate=60, wander=0).clean
    x = np.convolve(np.bincount(beats, minlength=n), shape, "same")
    x = noisy(x + isoline.simulate(n / FS, FS).baseline, 0.02)
    x[: 5 * FS] += 10
    x[-5 * FS :] -= 10

    def middle(cut):
        out, inside = np.empty(n - 2 * cut), beats[(beats >= cut) & (beats < n - cut)]
        estimate(Stretch(x[cut : n - cut], cut, inside - cut, None, Workspace()), out)
        return out[reach + 5 * FS - cut :][: 10 * FS]

    assert_allclose(middle(5 * FS), middle(0), rtol=0, atol=1e-6)


@pytest.mark.usefixtures("simd_path", "exact_scratch")
class TestTwin:
    def test_every_length_of_the_solvers_parts(self):
        sim = isoline.simulate(5, 50, heart_rate=90)
        x = noisy(sim.signal)
        for n in [*range(1, 130, 4), 160, 161, 200, 201]:
            beats = sim.beats[sim.beats < n]
            expected = reference.baseline(x[:n], 50, beats=beats)
            assert_allclose(isoline.baseline(x[:n], 50, beats=beats), expected, rtol=0, atol=FLOAT32_MV)

    @pytest.mark.parametrize("dtype", [np.float32, np.float64])
    def test_subtracting_while_drawing_gives_any_part_in_place(self, dtype):
        sim, plan = isoline.simulate(8, 130), Template()._plan(130, 1.0)
        x = noisy(sim.signal).astype(dtype)
        whole = x - twin.baseline(Stretch(x, 5, sim.beats, None, Workspace()), 130, Template())
        for first, count in [(0, 1), (0, 1040), (7, 8), (8, 208), (8, 209), (300, 500), (1039, 1)]:
            y, expected = x.copy(), x.copy()
            plan.subtract(Stretch(y, 5, sim.beats, None, Workspace()), first, y[first : first + count])
            expected[first : first + count] = whole[first : first + count]
            assert_allclose(y, expected, rtol=0, atol=FLOAT32_MV)

    @pytest.mark.parametrize("dtype", [np.float32, np.float64])
    @pytest.mark.parametrize("seconds", [0.5, 2, 25])
    def test_readings_and_subtracting_in_the_same_call(self, dtype, seconds):
        heart, beats = with_tachycardia(0.3)
        x = noisy(heart + isoline.simulate(40, FS).baseline)[: round(seconds * FS)].astype(dtype)
        stretch = Stretch(x, 7, beats[beats < len(x)], None, Workspace())
        windows = Windows(np.random.default_rng(0).integers(0, len(x) - 4, 300), 5)
        expected, cleaned = (
            twin.assess(stretch, FS, Template(), windows),
            x - twin.baseline(stretch, FS, Template()),
        )
        readings = Template()._plan(FS, 1.0).assess(stretch, windows, 0, x)
        assert_allclose(readings, expected, rtol=0, atol=FLOAT32_MV)
        assert_allclose(x, cleaned, rtol=0, atol=FLOAT32_MV)

    def test_other_settings(self):
        x, method = railed(ecg(20, 360)), Template(span=3.3, cutoff=1.2)
        beats = isoline.detect_beats(x, 360)
        expected = reference.baseline(x, 360, method=method, beats=beats)
        assert_allclose(
            isoline.baseline(x, 360, method=method, beats=beats), expected, rtol=0, atol=FLOAT32_MV
        )


@settings(max_examples=25)
@given(
    fs=st.sampled_from([55, 128, 257]),
    marks=st.sets(st.floats(0, 1), max_size=40),
    gaps=st.lists(st.tuples(st.floats(0, 1), st.floats(0, 0.2)), max_size=4),
)
def test_equals_its_twin_for_any_marks_and_gaps(fs, marks, gaps):
    x = railed(ecg(8, fs))
    for share, seconds in gaps:
        x[int(share * len(x)) :][: int(seconds * fs)] = np.nan
    beats = np.unique([int(share * (len(x) - 1)) for share in marks])
    assert_allclose(
        isoline.baseline(x, fs, beats=beats), reference.baseline(x, fs, beats=beats), rtol=0, atol=FLOAT32_MV
    )


@pytest.mark.parametrize("bad", [{"span": 31}, {"cutoff": 0.05}, {"cutoff": 3}])
def test_settings_out_of_range_are_refused(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        Template(**bad)
