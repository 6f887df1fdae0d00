"""Outputs appear whole or not at all, and never in place of an input."""

import errno
import io
import itertools
import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from binary_files import load, save
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from isoline.formats.common import locks
from isoline.formats.common.atomic import Staging, atomic_file, reserving
from isoline.formats.common.errors import FileError
from isoline.formats.common.header import Channel, Header
from isoline.formats.registry import open_reader, open_writer

HEADER = Header((Channel("II", 250.0, "mV", 50_000, step=1.0, per_mv=1.0),))
ROWS = np.arange(50_000.0)[None] % 99
NAMES = ["o.hea", "o.edf", "o.bdf", "o.npy"]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def write(path, rows=ROWS, **options):
    with open_writer(path, HEADER, **options) as writer:
        writer.write(rows)
        writer.commit()


@pytest.mark.parametrize("name", NAMES)
def test_an_interrupt_leaves_the_old_output_and_nothing_else(tmp_path, name):
    def interrupted():
        with open_writer(tmp_path / name, HEADER, overwrite=True) as writer:
            writer.write(-ROWS)
            raise KeyboardInterrupt

    write(tmp_path / name)
    before = contents(tmp_path)
    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert contents(tmp_path) == before


def test_a_kill_leaves_hidden_parts_that_a_rerun_clears(tmp_path):
    script = f"""
import os, sys, numpy
from isoline.formats.registry import open_writer
from isoline.formats.common.header import Channel, Header
header = Header((Channel("II", 250.0, "mV", 50_000, step=1.0),))
writers = [open_writer(os.path.join(sys.argv[1], name), header) for name in {NAMES}]
for writer in writers:
    writer.write(numpy.zeros((1, 30_000)))
os._exit(9)
"""
    assert subprocess.run([sys.executable, "-c", script, tmp_path]).returncode == 9
    assert {(name[0], name[-5:]) for name in contents(tmp_path)} == {(".", ".part"), (".", ".lock")}
    for name in NAMES:
        write(tmp_path / name)
    assert contents(tmp_path).keys() == {*NAMES, "o.dat", "o.npy.json"}


@pytest.mark.parametrize("room", [0, 20_000, 99_999])
@pytest.mark.parametrize("name", NAMES)
def test_a_full_disk_gives_one_line_and_leaves_nothing(tmp_path, monkeypatch, name, room):
    class Filling(io.FileIO):
        def write(self, data):
            if self.tell() + memoryview(data).nbytes > room:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            return super().write(data)

    monkeypatch.setattr(Path, "open", lambda path, mode: io.BufferedRandom(Filling(path, mode)))
    with pytest.raises(FileError, match=r"^\S+o\.[\w.]+: the disk is full .*elsewhere$"):
        write(tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_an_old_header_never_describes_new_samples(tmp_path, monkeypatch):
    write(tmp_path / "o.hea")
    renames, rename = [], os.replace

    def watched(source, target):
        renames.append((target.name, (tmp_path / "o.hea").exists()))
        rename(source, target)

    monkeypatch.setattr(os, "replace", watched)
    write(tmp_path / "o.hea", -ROWS, overwrite=True)
    assert renames == [("o.dat", False), ("o.hea", False)]
    assert_array_equal(load(tmp_path / "o.hea")[1], -ROWS)


@pytest.mark.parametrize(("name", "taken"), [*zip(NAMES, NAMES), ("o.hea", "o.dat"), ("o.npy", "o.npy.json")])
def test_nothing_is_replaced_without_overwrite(tmp_path, name, taken):
    (tmp_path / taken).write_bytes(b"precious")
    with pytest.raises(FileError, match=f"{taken}: the file exists.*--overwrite"):
        write(tmp_path / name)
    assert contents(tmp_path) == {taken: b"precious"}


def test_a_file_with_the_name_of_a_lock_is_kept(tmp_path):
    (tmp_path / ".o.hea.lock").write_bytes(b"precious")
    write(tmp_path / "o.hea")
    assert contents(tmp_path)[".o.hea.lock"] == b"precious"


def test_a_reserved_output_is_written_only_by_its_holder(tmp_path):
    with reserving(tmp_path / "o.hea", 0), ThreadPoolExecutor(1) as other:
        write(tmp_path / "o.hea")
        with pytest.raises(FileError, match="another run is writing"):
            other.submit(write, tmp_path / "o.hea", overwrite=True).result()
    assert contents(tmp_path).keys() == {"o.hea", "o.dat"}


def test_a_file_that_appears_meanwhile_is_not_replaced(tmp_path):
    with pytest.raises(FileError, match="exists"), atomic_file(tmp_path / "o"):
        (tmp_path / "o").write_bytes(b"precious")
    assert contents(tmp_path) == {"o": b"precious"}


@pytest.mark.skipif(os.name == "nt", reason="needs links, and files that can be removed while open")
class TestOnPosix:
    @pytest.mark.parametrize("link", [None, os.link, os.symlink])
    def test_an_input_is_never_replaced_under_any_name(self, tmp_path, link):
        write(tmp_path / "i.hea")
        if link:
            link(tmp_path / "i.dat", tmp_path / "o.dat")
        before = contents(tmp_path)
        with open_reader(tmp_path / "i") as reader, pytest.raises(FileError, match="part of the input"):
            write(tmp_path / ("o.hea" if link else "i.hea"), overwrite=True, inputs=reader.files)
        assert contents(tmp_path) == before

    def test_a_device_is_no_output(self):
        with pytest.raises(FileError, match="device"):
            Staging(overwrite=True).check(Path("/dev/stdout"))


@pytest.mark.parametrize("name", NAMES)
def test_a_second_run_on_one_output_is_refused_and_harms_nothing(tmp_path, name):
    with open_writer(tmp_path / name, HEADER) as first:
        first.write(ROWS)
        for _ in range(2):
            with pytest.raises(FileError, match="another run is writing"):
                write(tmp_path / name, -ROWS, overwrite=True)
        first.commit()
    np.testing.assert_allclose(load(tmp_path / name)[1], ROWS, atol=0.01)
    assert not list(tmp_path.glob(".*"))


def test_without_locks_two_runs_never_share_a_file(tmp_path, monkeypatch):
    def unsupported(_):
        raise OSError(errno.ENOLCK, os.strerror(errno.ENOLCK))

    monkeypatch.setattr(locks, "_lock", unsupported)
    with open_writer(tmp_path / "o.hea", HEADER) as first:
        first.write(ROWS)
        write(tmp_path / "o.hea", -ROWS)
        with pytest.raises(FileError, match="the file exists"):
            first.commit()
    assert_array_equal(load(tmp_path / "o.hea")[1], -ROWS)
    assert contents(tmp_path).keys() == {"o.hea", "o.dat"}


@pytest.mark.skipif(os.name == "nt", reason="needs files that can be removed while open")
def test_with_locks_that_other_machines_do_not_see_only_one_run_commits(tmp_path, monkeypatch):
    monkeypatch.setattr(locks, "_lock", lambda _: None)
    with open_writer(tmp_path / "o.hea", HEADER) as first, open_writer(tmp_path / "o.hea", HEADER) as second:
        first.write(ROWS)
        second.write(-ROWS)
        with pytest.raises(FileError, match="another run"):
            first.commit()
        first.staging.discard()
        second.commit()
    assert_array_equal(load(tmp_path / "o.hea")[1], -ROWS)


def test_a_lock_has_one_holder_though_its_file_comes_and_goes(tmp_path):
    def count_up(_):
        for _ in range(150):
            with locks.locked(tmp_path / "n", FileError("n", "busy"), patience=60):
                (tmp_path / "n").write_text(str(int((tmp_path / "n").read_text()) + 1))

    (tmp_path / "n").write_text("0")
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(count_up, range(4)))
    assert contents(tmp_path) == {"n": b"600"}


@given(st.lists(st.tuples(st.integers(0, 40), st.integers(0, 40)), max_size=8))
def test_channels_may_be_written_in_pieces_of_any_lengths(tmp_path_factory, pieces):
    path = tmp_path_factory.mktemp("pieces") / "o.hea"
    rows = [np.arange(210.0), -np.arange(140.0)]
    channels = [Channel("a", 300.0, "mV", 210, step=1.0), Channel("b", 200.0, "mV", 140, step=1.0)]
    with open_writer(path, Header(tuple(channels))) as writer:
        ends = np.cumsum([(0, 0), *pieces, (999, 999)], axis=0)
        for starts, stops in itertools.pairwise(ends):
            buffers = [row[start:stop].copy() for row, start, stop in zip(rows, starts, stops)]
            writer.write(buffers)
            for buffer in buffers:
                buffer[:] = 777
        writer.commit()
    for found, row in zip(load(path)[1], rows):
        assert_array_equal(found, row)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("gone.edf", "no such file"), (".", "folder"), ("https://example.invalid/100.hea", "only local")],
)
def test_what_is_not_a_local_file_is_refused(tmp_path, monkeypatch, name, cause):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(FileError, match=cause):
        open_reader(name)


def test_an_unknown_ending_is_refused(tmp_path):
    with pytest.raises(FileError, match=r"one of \.hea, \.edf"):
        save(tmp_path / "o.xml", HEADER, ROWS)


def test_the_error_is_one_line_and_crosses_processes():
    assert str(pickle.loads(pickle.dumps(FileError("a\nb", "c\x1b[2J")))) == "a b: c [2J"
