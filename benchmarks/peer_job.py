"""What users do today: ``python peer_job.py INPUT FOLDER`` filters with wfdb and SciPy.

INPUT is a record, or a folder of them, which a pool of processes then shares.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import wfdb
from scipy import signal


def clean(path, folder):
    record = wfdb.rdrecord(path)
    sos = signal.butter(4, 0.67, "high", fs=record.fs, output="sos")
    cleaned = signal.sosfiltfilt(sos, record.p_signal, axis=0)
    formats = ["16"] * record.n_sig
    wfdb.wrsamp(path.name, record.fs, record.units, record.sig_name, cleaned, fmt=formats, write_dir=folder)


if __name__ == "__main__":
    source, folder = Path(sys.argv[1]), sys.argv[2]
    if source.is_dir():
        records = [header.with_suffix("") for header in sorted(source.glob("*.hea"))]
        with ProcessPoolExecutor() as pool:
            list(pool.map(partial(clean, folder=folder), records, chunksize=16))
    else:
        clean(source, folder)
