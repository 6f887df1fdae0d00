"""`isoline clean` as a whole process, beside the script that it replaces. Needs a POSIX system."""

import binascii
import os
import shutil
import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from recordings import FS, GAIN
from results import Cost, Goal

LEADS = ("I", "II", "III")

# A child starts with its parent's peak memory, so a small go-between starts the command and reports on it.
MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024))
"""


class Process:
    """A Python command that writes into a folder, an empty one unless `keep`, and its peak memory."""

    def __init__(self, folder, *arguments, keep=False):
        self.folder, self.arguments, self.keep, self.megabytes = folder, list(map(str, arguments)), keep, 0
        folder.mkdir(exist_ok=True)

    def prepare(self):
        if not self.keep:
            shutil.rmtree(self.folder)
            self.folder.mkdir()
        os.sync()

    def __call__(self):
        command = [sys.executable, "-S", "-c", MEASURE, sys.executable, *self.arguments]
        done = subprocess.run(command, cwd=self.folder, check=True, capture_output=True)
        self.megabytes = max(self.megabytes, int(done.stdout) / 1e6)


def cleaning(source, folder, ending=".hea", keep=False):
    return Process(folder, "-m", "isoline", "clean", source, "-o", f"clean{ending}", "--overwrite", keep=keep)


def write_wfdb(path, counts, days=1):
    with path.with_suffix(".dat").open("wb") as file:
        for _ in range(days):
            counts.tofile(file)
    lines = [f"{path.stem} 3 {FS} {days * len(counts)}"]
    lines += [f"{path.stem}.dat 16 {GAIN}/mV 16 0 0 0 0 {lead}" for lead in LEADS]
    path.write_text("\n".join(lines) + "\n")
    return path


def write_edf(path, counts):
    import edfio

    limits = {"physical_range": (-32000 / GAIN, 32000 / GAIN), "digital_range": (-32000, 32000)}
    whole_seconds = counts[: len(counts) // FS * FS]
    signals = [
        edfio.EdfSignal(column / GAIN, FS, label=f"ECG {lead}", physical_dimension="mV", **limits)
        for lead, column in zip(LEADS, whole_seconds.T)
    ]
    edfio.Edf(signals).write(path)
    return path


def write_ishne(path, counts):
    header = bytearray(512)
    struct.pack_into("<4i", header, 0, 0, len(counts), 522, 522)
    struct.pack_into("<13h", header, 146, 3, 5, 6, 7, *[-9] * 9)
    struct.pack_into("<12h", header, 196, *[10**6 // GAIN] * 3, *[-9] * 9)
    struct.pack_into("<h", header, 262, FS)
    with path.open("wb") as file:
        file.write(b"ISHNE1.0" + struct.pack("<H", binascii.crc_hqx(header, 0xFFFF)) + header)
        counts.tofile(file)
    return path


@pytest.fixture(scope="module")
def counts(day):
    return np.ascontiguousarray(np.round(day * GAIN).astype("<i2").T)


@pytest.fixture
def folder(tmp_path):
    yield tmp_path
    shutil.rmtree(tmp_path)  # gigabytes, which pytest would keep


def test_holter_jobs(counts, folder, best, results):
    record = write_wfdb(folder / "day.hea", counts)
    jobs = {
        "WFDB to WFDB": cleaning(record, folder / "wfdb"),
        "the same, over an earlier output": cleaning(record, folder / "over", keep=True),
        "EDF to EDF": cleaning(write_edf(folder / "day.edf", counts), folder / "edf", ".edf"),
        "ISHNE to WFDB": cleaning(write_ishne(folder / "day.ecg", counts), folder / "ishne"),
        "WFDB to WFDB, ten days": cleaning(write_wfdb(folder / "ten.hea", counts, 10), folder / "ten"),
    }
    peer = Process(folder / "peer", Path(__file__).with_name("peer_job.py"), record.with_suffix(""), ".")
    jobs["the same, over an earlier output"]()
    *seconds, of_peer, copy = best(
        *jobs.values(), peer, lambda: shutil.copy(record.with_suffix(".dat"), folder / "copy.dat"), rounds=3
    )
    title = "isoline clean, whole process, 24 h of three leads, default method"
    for (name, job), own in zip(jobs.items(), seconds):
        days = 10 if "ten days" in name else 1
        ratio = days * of_peer / own
        results.add(
            title,
            {
                "job": name,
                "seconds": own,
                "peak MB": Cost(job.megabytes),
                "times a file copy": own / days / copy,
                **(Goal(30, 50).cells(ratio) if name == "WFDB to WFDB" else {"times faster": ratio}),
            },
        )
    results.add(title, {"job": "wfdb and sosfiltfilt", "seconds": of_peer, "peak MB": peer.megabytes})
