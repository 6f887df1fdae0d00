"""`isoline clean` on text as a whole process, beside a script with Polars. Needs a POSIX system."""

from pathlib import Path

import numpy as np
import pytest
from recordings import FS
from results import Goal
from test_files import Process, cleaning, folder  # noqa: F401

HOURS = 6


def write_csv(path, leads, decimals):
    """With all the digits of each value if `decimals` is None, as pandas writes what was computed."""
    import polars as pl

    table = pl.DataFrame(
        {"time [s]": np.arange(leads.shape[1]) / FS, "I [mV]": leads[0], "II [mV]": leads[1]}
    )
    (table if decimals is None else table.select(pl.all().round(decimals))).write_csv(path)
    return path


@pytest.mark.parametrize(("name", "decimals"), [("CSV to CSV", 6), ("CSV to CSV, 17 digits", None)])
def test_csv_jobs(name, decimals, day, folder, best, results):  # noqa: F811
    leads = day[:2, : HOURS * 3600 * FS] * (1 if decimals else 1.01**0.5)
    source = write_csv(folder / "ecg.csv", leads, decimals)
    ours = cleaning(source, folder / "ours", ".csv")
    peer = Process(folder / "peer", Path(__file__).with_name("peer_text.py"), source, "peer.csv")
    seconds, of_peer = best(ours, peer, rounds=3)
    results.add(
        f"isoline clean, CSV to CSV, whole process, {HOURS} h of two leads and times, default method",
        {
            "job": name,
            "seconds": seconds,
            "peak MB": ours.megabytes,
            "Polars and sosfiltfilt, seconds": of_peer,
            "its peak MB": peer.megabytes,
            **Goal(2, 5).cells(of_peer / seconds),
        },
    )
