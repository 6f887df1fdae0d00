"""`isoline clean` on a folder of resting ECGs, beside the script that it replaces. Needs a POSIX system."""

from pathlib import Path

import numpy as np
import recordings
from results import Goal
from test_files import Process, folder  # noqa: F401

RECORDS, FS, GAIN = 2000, 500, 1000  # the rate and the counts per mV of PTB-XL
LEADS = ("I", "II", "III", "AVR", "AVL", "AVF", "V1", "V2", "V3", "V4", "V5", "V6")


def write_cohort(raw, day, filling=False):
    """With `filling`, each lead fills 16 bits by a gain and a baseline of its own, as from wfdb.wrsamp."""
    raw.mkdir()
    for k, leads in enumerate(
        record
        for part in np.array_split(day, 20, 1)
        for record in recordings.resting(part, RECORDS // 20, FS)
    ):
        gains = 65_000 / np.ptp(leads, axis=1) if filling else np.full(len(leads), GAIN)
        zeros = np.round(filling * (-32_500 - leads.min(axis=1) * gains)).astype(int)
        name, counts = f"r{k:04}", np.round(leads * gains[:, None] + zeros[:, None]).astype("<i2")
        counts.T.tofile(raw / f"{name}.dat")
        lines = [f"{name} {len(LEADS)} {FS} {counts.shape[1]}"]
        for lead, row, gain, zero in zip(LEADS, counts, gains, zeros):
            lines.append(f"{name}.dat 16 {gain}({zero})/mV 16 0 {row[0]} {int(row.sum()) % 65536} 0 {lead}")
        (raw / f"{name}.hea").write_text("\n".join(lines) + "\n")
    return raw


def test_cohort(day, folder, best, results):  # noqa: F811
    raw, filled = write_cohort(folder / "raw", day), write_cohort(folder / "filled", day, filling=True)

    def cleaning(source, name, keep=False):
        return Process(folder / name, "-m", "isoline", "clean", source, "-o", "cleaned", keep=keep)

    again = cleaning(raw, "again", keep=True)
    again()
    script = Process(folder / "peer", Path(__file__).with_name("peer_job.py"), raw, ".")
    first, second, peer, of_filled = best(
        cleaning(raw, "first"), again, script, cleaning(filled, "own"), rounds=5
    )
    for job, ours, against, theirs, goal in [
        ("first run", first, "wfdb and sosfiltfilt in a process pool", peer, Goal(15, 30)),
        ("again, with nothing to do", second, "the first run", first, Goal(5, 20)),
        ("a gain for each lead", of_filled, "the first run", first, None),
    ]:
        results.add(
            f"isoline clean, whole process, {RECORDS:,} WFDB records of 10 s x 12 leads at {FS} Hz",
            {
                "job": job,
                "against": against,
                "seconds": ours,
                "its seconds": theirs,
                **(goal.cells(theirs / ours) if goal else {"times faster": theirs / ours}),
            },
        )
