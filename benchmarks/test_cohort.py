"""`isoline clean` on a folder of resting ECGs, beside the script that it replaces. Needs a POSIX system."""

import os
from itertools import count
from pathlib import Path

import numpy as np
import recordings
from results import Goal
from test_files import Process, folder, seconds_of  # noqa: F401

RECORDS, FS, GAIN = 2000, 500, 1000  # the rate and the counts per mV of PTB-XL
LEADS = ("I", "II", "III", "AVR", "AVL", "AVF", "V1", "V2", "V3", "V4", "V5", "V6")


def write_cohort(raw, day):
    raw.mkdir()
    for k, leads in enumerate(
        record
        for part in np.array_split(day, 20, 1)
        for record in recordings.resting(part, RECORDS // 20, FS)
    ):
        name, counts = f"r{k:04}", np.round(leads * GAIN).astype("<i2")
        counts.T.tofile(raw / f"{name}.dat")
        lines = [f"{name} {len(LEADS)} {FS} {counts.shape[1]}"]
        for lead, row in zip(LEADS, counts):
            lines.append(f"{name}.dat 16 {GAIN}(0)/mV 16 0 {row[0]} {int(row.sum()) % 65536} 0 {lead}")
        (raw / f"{name}.hea").write_text("\n".join(lines) + "\n")
    return raw


def test_cohort(day, folder, best, results):  # noqa: F811
    raw, numbers = write_cohort(folder / "raw", day), count()

    def cleaning(output):
        return Process(folder / str(output), "-m", "isoline", "clean", raw, "-o", "cleaned")

    again = cleaning("again")
    again()
    os.sync()
    first, second = best(lambda: cleaning(next(numbers))(), again, rounds=3)
    peer = seconds_of(Process(folder / "peer", Path(__file__).with_name("peer_job.py"), raw, "."))
    for job, ours, against, theirs, goal in [
        ("first run", first, "wfdb and sosfiltfilt in a process pool", peer, Goal(15, 30)),
        ("again, with nothing to do", second, "the first run", first, Goal(5, 20)),
    ]:
        results.add(
            f"isoline clean, whole process, {RECORDS:,} WFDB records of 10 s x 12 leads at {FS} Hz",
            {
                "job": job,
                "against": against,
                "seconds": ours,
                "its seconds": theirs,
                **goal.cells(theirs / ours),
            },
        )
