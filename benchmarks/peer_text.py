"""What users do today: ``python peer_text.py SOURCE OUTPUT`` filters a CSV file with Polars and SciPy."""

import sys

import polars as pl
from scipy import signal

if __name__ == "__main__":
    table = pl.read_csv(sys.argv[1])
    time, *leads = table.get_columns()
    fs = (len(time) - 1) / (time[-1] - time[0])
    sos = signal.butter(4, 0.67, "high", fs=fs, output="sos")
    # To isoline's seven decimals. Polars writes rounded values three times as fast as with `float_precision`.
    cleaned = (pl.Series(lead.name, signal.sosfiltfilt(sos, lead.to_numpy())).round(7) for lead in leads)
    table.with_columns(cleaned).write_csv(sys.argv[2])
