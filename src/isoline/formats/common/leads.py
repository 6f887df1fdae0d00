"""Which channels of a recording are ECG leads, and how many of their units make a millivolt."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from numbers import Integral
from pathlib import Path
from typing import NamedTuple

from ..._checks import HIGHEST_RATE, LOWEST_RATE, units_per_mv
from ..._labels import (
    BELT,
    SAYS_ECG,
    SAYS_NO_LEAD,
    SAYS_OTHER,
    is_bare,
    is_lead_name,
    plain_words,
    volts_per_mv,
)
from .errors import FileError
from .header import Channel, Header

Leads = str | int | Sequence[str | int]

_MOST_UNTOLD = 64  # more channels than this with no telling label or unit are likelier a batch than leads

_FRANK_NAME = re.compile("[xyz]")

# Electrodes of the 10-20 system and its extensions, less those that ECG and pressure channels are named like.
_SCALP = re.compile(
    r"(?:eeg )?(?:(?:fp|af|fc|ft|cp|tp|po)(?:\d\d?|z)|[fpt][3-8]|o[12]|[fcpoi]z)(?:$|[-:./ ])"
    r"|[a-h](?:1[6-9]|[2-9]\d)$"
)
# A letter and a number, alone or against a reference: D2 and C3 are leads to some and electrodes to others.
_ELECTRODE = re.compile(r"[a-imnopt]\d{1,3}(?:$|[-:./ ])")


class _Label(NamedTuple):
    """All of a channel that tells whether it is a lead."""

    name: str
    unit: str
    fs: float


def _named_leads(channels: Sequence[_Label], among: Sequence[int], montage: bool) -> list[int]:
    """The channels that are labelled as ECG. A name that electrodes share yields to better evidence."""
    labels = {i: plain_words(channels[i].name) for i in among}
    named = [i for i in among if is_lead_name(labels[i])]
    says_ecg = [i for i in named if SAYS_ECG.search(labels[i])]
    if montage or says_ecg:
        named = [i for i in named if i in says_ecg or not _ELECTRODE.match(labels[i])]
    # Accelerometers share the names of the Frank leads, so those need a voltage too.
    frank = [i for i in among if _FRANK_NAME.fullmatch(labels[i]) and volts_per_mv(channels[i].unit)]
    return sorted(named if montage else named + frank)


def _says_other(label: str, montage: bool) -> bool:
    return bool(SAYS_OTHER.search(label) or _SCALP.match(label) or (montage and _ELECTRODE.match(label)))


def _listed(channels: Sequence[Channel | _Label], indices: Sequence[int]) -> str:
    names = [channels[i].name for i in indices]
    return ", ".join(names[:16]) + (f" and {len(names) - 16} more" if len(names) > 16 else "")


def _likely_leads(channels: Sequence[_Label], notes: list[str]) -> list[int]:
    labels = [plain_words(channel.name) for channel in channels]
    volts = [i for i, c in enumerate(channels) if volts_per_mv(c.unit)]
    bare = [i for i, c in enumerate(channels) if is_bare(c.unit)]
    scalp = {label for label in labels if _SCALP.match(label)}
    montage = len(scalp) > 1 and scalp != {"o1", "o2"}  # which are also a board's digital outputs
    named = _named_leads(channels, sorted(volts + bare), montage)
    fast = [i for i, c in enumerate(channels) if i not in named and c.fs >= LOWEST_RATE]
    untold = [i for i in fast if not _says_other(labels[i], montage)]
    if odd := [i for i in untold if i not in volts + bare and SAYS_ECG.search(labels[i])]:
        notes.append(
            f"not taken for ECG, since the unit is no voltage: {_listed(channels, odd)}; see --leads"
        )

    def name_those_in_volts(passed_over: list[int]) -> None:
        if in_volts := [i for i in passed_over if i in volts]:
            notes.append(f"not taken for ECG, though in volts: {_listed(channels, in_volts)}; see --leads")

    if named:
        name_those_in_volts(untold)
        return [i for i in named if channels[i].fs >= LOWEST_RATE] or named
    guesses = [] if montage else [i for i in untold if not BELT.search(labels[i])]
    if in_volts := [i for i in guesses if i in volts]:
        notes.append(f"no label names an ECG lead; took the channels in volts: {_listed(channels, in_volts)}")
        name_those_in_volts([i for i in fast if i not in in_volts])
        return in_volts
    if unitless := [i for i in guesses if i in bare and not SAYS_NO_LEAD.search(labels[i])]:
        name_those_in_volts(fast)
        notes.append(f"no label or unit names an ECG lead; took {_listed(channels, unitless)}")
        if len(unitless) > _MOST_UNTOLD:
            notes.append(
                f"the {len(unitless)} channels are taken as leads of one recording, with the same beats; if "
                "they are separate recordings or beats, or time runs across them, use isoline.clean with axis"
            )
    return unitless


@lru_cache(maxsize=32)
def _recognised(labels: tuple[tuple[str, str, float], ...]) -> tuple[tuple[int, ...], tuple[str, ...]]:
    """The leads, and the notes on them. The records of a database have the same labels."""
    notes: list[str] = []
    return tuple(_likely_leads([*map(_Label._make, labels)], notes)), tuple(notes)


def _recognise(path: Path, channels: Sequence[Channel], notes: list[str]) -> list[int]:
    leads, remarks = _recognised(tuple([(channel.name, channel.unit, channel.fs) for channel in channels]))
    notes += remarks
    if not leads:
        everything = _listed(channels, range(len(channels)))
        raise FileError(path, f"no channel looks like ECG ({everything}); name the leads with --leads")
    return list(leads)


def _look_up(path: Path, channels: Sequence[Channel], leads: Leads) -> list[int]:
    """A name takes every channel that bears it; a number that is no channel's name counts from 0."""
    chosen: list[int] = []
    for lead in [leads] if isinstance(leads, str) or not isinstance(leads, Iterable) else leads:
        if isinstance(lead, bool) or not isinstance(lead, str | Integral):
            raise TypeError(f"leads must be channel names or numbers, not {lead!r}")
        found = [i for i, c in enumerate(channels) if c.name == lead]
        if isinstance(lead, str):
            label = lead.strip().lower()
            found = found or [i for i, c in enumerate(channels) if c.name.lower() == label]
            found = found or [i for i, c in enumerate(channels) if label in map(str.lower, c.aliases)]
        if not found and str(lead).isdecimal() and int(lead) < len(channels):
            found = [int(lead)]
        if not found:
            everything = _listed(channels, range(len(channels)))
            raise FileError(
                path, f"leads names {lead!r}, but the channels are {everything} (numbered from 0)"
            )
        chosen += [i for i in found if i not in chosen]
    if not chosen:
        raise ValueError("leads must name at least one channel, or be None")
    return chosen


@lru_cache(maxsize=256)
def _as_lead(channel: Channel, given: float | None) -> tuple[Channel, float | None]:
    """The channel with its `per_mv`, which may be `given`; and the units in a mV by the file's own word."""
    stated, unit = volts_per_mv(channel.unit), channel.unit
    per_mv, assumed = given or stated or 1.0, not (given or stated) and is_bare(unit)
    if stated != per_mv and (given or not unit.strip()):
        unit = {1.0: "mV", 1e3: "uV", 1e-3: "V"}.get(per_mv, "adu")
    return replace(channel, unit=unit, per_mv=per_mv, unit_assumed=assumed), stated


def choose_leads(
    path: Path, header: Header, leads: Leads | None, units: str | float | None, notes: list[str]
) -> tuple[Header, list[int]]:
    """Mark the ECG leads by setting their `per_mv`, and add what was assumed to `notes`.

    Returns the new header, and the leads in the order asked for. `units` overrides the file's units.
    """
    channels = list(header.channels)
    chosen = _recognise(path, channels, notes) if leads is None else _look_up(path, channels, leads)
    given = None if units is None else units_per_mv(units)
    assumed: list[int] = []
    foreign: list[int] = []
    overridden = []
    for i in chosen:
        channel = channels[i]
        if not LOWEST_RATE <= channel.fs <= HIGHEST_RATE:
            raise FileError(
                path,
                f"{channel.name} is sampled at {channel.fs:g} Hz, outside {LOWEST_RATE} to "
                f"{HIGHEST_RATE} Hz; check the rate, or choose other channels with --leads",
            )
        channels[i], stated = _as_lead(channel, given)
        if not (given or stated):
            (assumed if channels[i].unit_assumed else foreign).append(i)
        if stated and stated != channels[i].per_mv:
            overridden.append(i)
    if assumed:
        notes.append(f"no unit is given for {_listed(channels, assumed)}; assumed mV (see --units)")
    if foreign:
        notes.append(f"the unit of {_listed(channels, foreign)} is no voltage; took it as mV (see --units)")
    if overridden:
        notes.append(f"units={units!r} replaces the file's unit for {_listed(channels, overridden)}")
    return header.changed(channels=tuple(channels)), chosen
