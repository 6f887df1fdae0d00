"""Test signals that several test files share."""

import numpy as np

import isoline

FLOAT32_MV = 1e-5  # a kernel that works in float32 is this near its twin on these signals: 0.01 uV


def ecg(seconds, fs, leads=None, *, seed=0, heart_rate=70, wander=0.3):
    """Simulated ECG in mV with noise, in steps of 5 uV as from an ADC: 1-D, or samples x `leads`."""
    first = isoline.simulate(seconds, fs, heart_rate=heart_rate, wander=wander, seed=seed)
    rng = np.random.default_rng(seed)
    columns = []
    for lead in range(leads or 1):
        drift = isoline.simulate(seconds, fs, wander=wander, seed=seed + 100 * lead).baseline
        gain = (1.0, -0.7, 0.5, 1.4)[lead % 4]
        columns.append(np.round((gain * first.clean + drift + rng.normal(0, 0.008, len(drift))) * 200) / 200)
    return np.column_stack(columns) if leads else columns[0]


def troubled(seconds, fs, seed=0):
    """Two leads with what Holters hold: gaps of every kind, a flat stretch, noise, a step and quiet parts."""
    x = ecg(seconds, fs, 2, seed=seed)
    quiet = ecg(seconds, fs, 2, seed=seed, wander=0.01)

    def during(share, length):
        first = int(share * len(x))
        return slice(first, first + max(1, round(length * fs)))

    x[during(0.7, 0.25 * seconds)] = quiet[during(0.7, 0.25 * seconds)]
    x[during(0.10, 0), 0] = np.nan
    x[during(0.15, 0.02)] = np.nan
    x[during(0.20, 0.15), 1] = np.inf
    x[during(0.25, 1.3), 0] = np.nan
    x[during(0.35, 0.04 * seconds)] = 0.25
    x[during(0.45, 4)] += np.random.default_rng(seed).normal(0, 0.3, x[during(0.45, 4)].shape)
    x[during(0.55, 0.1 * seconds), 1] += 3
    x[during(0.62, 0.6)] = np.nan
    return x
