"""``isoline info``."""

import json
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from typing import Any

import click
import numpy as np

from .._types import Doubles
from ..engine.threads import thread_count
from ..formats.common.errors import FileError, SetError
from ..formats.common.leads import Leads
from ..formats.common.reader import Reader
from ..formats.registry import open_arrays, open_reader
from ..formats.sets.choosing import Choice
from ..formats.sets.reader import ArrayReader, Arrays
from ..jobs.file.arrays import batches
from ..jobs.file.blocks import Progress, plain_chunks
from . import options
from .arrays import choosing
from .messages import JSON_VERSION, clock, print_json, print_table, print_text, progress_bar, say_notes


@click.command(short_help="Describe a recording.")
@options.source
@options.reading
@choosing
@options.as_json
def info(
    source: str,
    fs: float | None,
    units: str | float | None,
    leads: Leads | None,
    choice: Choice,
    as_json: bool,
) -> None:
    """Describe a recording or a set: its channels, which of them are ECG, ranges and missing samples."""
    with ExitStack() as opened:
        try:
            readers: Sequence[Reader] = [opened.enter_context(open_reader(source, fs=fs, choice=choice))]
            of_set = {}
        except SetError:
            arrays = opened.enter_context(open_arrays(source, fs=fs, choice=choice))
            readers, of_set = arrays.readers, _of_set(arrays)
        progress = opened.enter_context(progress_bar(readers[0].path.name))
        for reader in readers:
            reader.threads = thread_count(None)
            try:
                reader.mark_leads(leads, units)
            except FileError as error:
                if leads is not None:
                    raise
                reader.notes.append(error.cause)
        description = _describe(readers, progress) | of_set
    say_notes(description["file"], description["notes"])
    (print_json if as_json else _print)(description)


def _of_set(arrays: Arrays) -> dict[str, Any]:
    described = [
        {
            "name": one.name,
            "shape": one.array.shape,
            "dtype": one.array.dtype.name,
            "time_axis": one.time_axis,
        }
        for one in arrays.readers
    ]
    return {"seconds": arrays.seconds, "records": arrays.count, "arrays": described}


def _chunks(reader: Reader, progress: Progress | None) -> Iterator[tuple[list[int], Doubles]]:
    """Channels, and their next samples. The records of a set follow one another."""
    if not (isinstance(reader, ArrayReader) and reader.is_set):
        yield from plain_chunks(reader, None, progress)
        return
    channels, done = list(range(len(reader.header.channels))), 0
    for batch in batches(reader):
        for record in batch:
            yield channels, (record.T if reader.time_axis == 1 else record).astype(np.float64, "C")
        done += len(batch)
        if progress:
            progress(done, reader.count)


def _channels(reader: Reader, progress: Progress | None) -> list[dict[str, Any]]:
    described = reader.header.channels
    samples, missing = np.zeros((2, len(described)), np.int64)
    lows, highs = np.full((2, len(described)), np.nan)
    for indices, chunk in _chunks(reader, progress):
        samples[indices] += chunk.shape[1]
        if not (finite := np.isfinite(chunk)).all():
            missing[indices] += chunk.shape[1] - finite.sum(axis=1)
            chunk[~finite] = np.nan
        lows[indices] = np.fmin(lows[indices], np.fmin.reduce(chunk, axis=1))
        highs[indices] = np.fmax(highs[indices], np.fmax.reduce(chunk, axis=1))
    return [
        {
            "name": channel.name,
            "ecg": channel.per_mv is not None,
            "fs": channel.fs,
            "unit": channel.unit,
            "resolution": channel.step,
            "samples": count,
            "missing": gaps,
            "min": low if count > gaps else None,
            "max": high if count > gaps else None,
        }
        for channel, count, gaps, low, high in zip(
            described, samples.tolist(), missing.tolist(), lows.tolist(), highs.tolist()
        )
    ]


def _describe(readers: Sequence[Reader], progress: Progress | None) -> dict[str, Any]:
    """A header's comments are left out, as they may describe the patient."""
    channels = [channel for reader in readers for channel in _channels(reader, progress)]
    reader = readers[0]
    header = reader.header
    provenance = header.provenance or None
    with suppress(ValueError, RecursionError):
        provenance = json.loads(header.provenance, parse_constant=str)
    return {
        "format_version": JSON_VERSION,
        "file": str(reader.path),
        "format": reader.format,
        "seconds": max(channel["samples"] / channel["fs"] for channel in channels),
        "start": " ".join(str(part) for part in (header.date, header.time) if part is not None) or None,
        "channels": channels,
        "annotations": len(header.annotations),
        "annotation_files": [path.name for path in header.annotation_files],
        "provenance": provenance,
        "notes": list(dict.fromkeys(reader.notes)),
    }


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:g}" if isinstance(value, float) else "-" if value in (None, "") else str(value)


def _print(description: dict[str, Any]) -> None:
    facts = {
        "file": description["file"],
        "format": description["format"],
        "records": description.get("records"),
        "arrays": "; ".join(
            f"{one['name']} {one['shape']} {one['dtype']}, time on axis {one['time_axis']}".strip()
            for one in description.get("arrays", ())
        ),
        "duration": f"{clock(description['seconds'])} ({description['seconds']:.3f} s)",
        "start": description["start"],
        "annotations": ", ".join(description["annotation_files"]) or description["annotations"],
        "provenance": description["provenance"] and json.dumps(description["provenance"]),
    }
    print_table([[name, str(value)] for name, value in facts.items() if value])
    print_text("")
    channels = description["channels"]
    rows = [[str(i), *map(_cell, channel.values())] for i, channel in enumerate(channels)]
    print_table([["#", *channels[0]], *rows])
