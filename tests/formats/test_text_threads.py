"""Text that is read and written on several threads is as on one: values, notes and the first error."""

import threading

import pytest
from numpy.testing import assert_array_equal
from text_files import save, waves

import isoline
from isoline.formats.common.errors import FileError
from isoline.formats.registry import open_reader
from isoline.formats.text import lines as text_lines
from isoline.formats.text import reader as text_reader
from isoline.formats.text import table, writer

X = waves(4000)
ROWS = ["time [s],I [mV],II [mV]", *(f"{k / 250:.3f},{a:.3f},{b:.3f}" for k, (a, b) in enumerate(X))]


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(text_lines, "_READ_BYTES", 3000)
    monkeypatch.setattr(text_reader, "_HEAD_ROWS", 200)
    monkeypatch.setattr(writer, "_BLOCK_VALUES", 1)


def test_the_output_and_the_notes_do_not_depend_on_the_threads(tmp_path):
    text = "\n".join([*ROWS[:900], "# paused", "", *ROWS[1000:]])[:-9]
    source, before = save(tmp_path, text), threading.active_count()
    with pytest.warns(isoline.IsolineWarning):
        one, four = (isoline.clean_file(source, tmp_path / f"{n}.csv", threads=n) for n in (1, 4))
    assert (tmp_path / "1.csv").read_bytes() == (tmp_path / "4.csv").read_bytes()
    assert one.notes == four.notes
    assert all(words in "".join(one.notes) for words in ("100 sample(s) in 1 gap", "is cut off"))
    assert threading.active_count() == before


def test_errors_come_in_their_order_and_only_when_their_lines_are_wanted(tmp_path):
    source = save(tmp_path, ROWS)
    before = threading.active_count()
    with open_reader(source) as reader:
        save(tmp_path, [*ROWS[:3000], "11.996,oops,1", *ROWS[3001:3300], "\0", *ROWS[3300:]])
        reader.threads = 4
        assert_array_equal(reader.read([0, 1], 0, 2200).T, X[:2200])
        with pytest.raises(FileError, match="line 3001, column 2"):
            reader.read([0, 1], 2200, 4000)
        assert_array_equal(reader.read([0, 1], 0, 1000).T, X[:1000])
    assert threading.active_count() == before


def test_blocks_of_very_many_lines_are_parted(tmp_path, monkeypatch):
    monkeypatch.setattr(table, "_BLOCK_CELLS", 200)
    assert_array_equal(isoline.read(save(tmp_path, ROWS)).signal, X)
    with pytest.raises(FileError, match="line 3001, column 2"):
        isoline.read(save(tmp_path, [*ROWS[:3000], "11.996,oops,1", *ROWS[3001:]]))
