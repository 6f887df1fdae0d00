"""A text file as blocks of whole lines, whatever its compression, encoding and line ends."""

import codecs
import gzip
import re
import zlib
from collections.abc import Generator, Iterator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._kernels import text as kernel
from ..common.errors import FileError
from ..common.header import MOST_TEXT_BYTES
from .fold import Fold, unfolded

_READ_BYTES = 1 << 19  # under the limit on a line, so that only a line that spans reads can exceed it
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it begins with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROLS = bytes([*range(9), *range(14, 26), *range(28, 32)])
_END_OF_FILE = b"\x1a"  # DOS programs end text with it
_ZEROS = "\u0660\u06f0\u0966\u09e6\u0e50\uff10"  # Arabic, Persian, Devanagari, Bengali, Thai and full width
_ASCII_NUMERALS = {
    **{ord(zero) + digit: str(digit) for zero in _ZEROS for digit in range(10)},
    **str.maketrans(
        "\u066b\uff0e\uff0d", "..-", "\u061c\u200b\u200e\u200f\u202a\u202b\u202c\u2066\u2067\u2068\u2069"
    ),
}
_OTHER_NUMERAL = re.compile(f"[{''.join(map(chr, _ASCII_NUMERALS))}]")
_FIRST_BYTES = {chr(code).encode()[0] for code in (*_ASCII_NUMERALS, 0xFEFF)}
_LINES_OF_NUMBERS = re.compile(r"(?m)^[\W\d]+$")


class Block(NamedTuple):
    """Lines that each end in a line feed, in UTF-8 or a code page that agrees with ASCII."""

    line: int  # the number of the first, from 1
    text: bytes
    lines: int  # how many line feeds it has


def decode(line: bytes) -> str:
    """UTF-8 if it is valid, and otherwise Windows-1252."""
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("cp1252", "replace")


def ascii_numerals(text: str) -> str:
    """The text with the digits and decimal marks of other scripts in ASCII, and no marks of direction."""
    return text.translate(_ASCII_NUMERALS)


def _with_ascii_numbers(text: bytes) -> bytes:
    """Byte-order marks go too. Lines with letters keep their numerals, since they may hold names."""
    if not any(first in text for first in _FIRST_BYTES):
        return text
    text = text.replace(codecs.BOM_UTF8, b"")
    decoded = text.decode(errors="surrogateescape")
    if not _OTHER_NUMERAL.search(decoded):
        return text
    decoded = _LINES_OF_NUMBERS.sub(lambda match: ascii_numerals(match[0]), decoded)
    return decoded.encode(errors="surrogateescape")


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero beside almost every character.
    even, odd = head[:4096:2], head[1:4096:2]
    for high, low, encoding in (odd, even, "utf-16-le"), (even, odd, "utf-16-be"):
        if high.count(0) > 0.8 * len(high) and low.count(0) < 0.1 * len(low):
            return encoding
    return None


def _pieces(path: Path) -> Iterator[bytes]:
    """The content, unpacked, with UTF-16 and UTF-32 turned into UTF-8."""
    with path.open("rb") as raw:
        file = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
        try:
            piece = file.read(_READ_BYTES)
            encoding = _wide_encoding(piece)
            decoder = codecs.getincrementaldecoder(encoding)("replace") if encoding else None
            piece = piece.removeprefix(codecs.BOM_UTF8)
            while piece:
                yield decoder.decode(piece).encode() if decoder else piece
                piece = file.read(_READ_BYTES)
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise FileError(path, "the gzip data is cut off or damaged; copy the file again") from error


def _checked(path: Path, line: int, text: bytes) -> Block:
    lines, has_controls, is_ascii = kernel.survey(text)
    if has_controls:
        at = line + text.count(b"\n", 0, min(i for i in map(text.find, _CONTROLS) if i >= 0))
        if at <= 3:
            raise FileError(
                path, "this is not a format that isoline reads: it is binary, with no known header"
            )
        raise FileError(path, f"line {at} holds binary data; the file is damaged from there on")
    return Block(line, text if is_ascii else _with_ascii_numbers(text), lines)


def _line_feeds(text: bytes) -> bytes:
    if b"\r" not in text:
        return text
    out = np.empty(len(text), np.uint8)
    return out[: kernel.line_feeds(text, out)].tobytes()


def _texts(path: Path) -> Generator[bytes]:
    """The content in pieces, with a line feed for every line end."""
    held = b""
    for piece in _pieces(path):
        text = held + piece
        held = text[-2:] if text.endswith(b"\r\r") else b"\r" * text.endswith(b"\r")  # a line feed may follow
        yield _line_feeds(text[: len(text) - len(held)])
    yield _line_feeds(held)


def opening(path: Path) -> bytes:
    """The first part of the content, which may end within a line of any length."""
    text = b""
    with closing(_texts(path)) as pieces:
        for piece in pieces:
            text += piece
            if len(text) > MOST_TEXT_BYTES // 4:
                break
    return text


def blocks(path: Path, fold: Fold | None = None) -> Generator[Block]:
    """The whole file. A last line with no line end comes as a block of its own, with none."""
    line, rest = 1, b""
    for piece in unfolded(path, _texts(path), fold) if fold else _texts(path):
        end = piece.rfind(b"\n") + 1
        if len(rest) + (piece.find(b"\n") if end else len(piece)) > MOST_TEXT_BYTES:
            _checked(path, line, rest + piece)
            raise FileError(path, f"line {line} is longer than the limit of 1 MiB; write one sample a line")
        if end:
            yield (block := _checked(path, line, rest + memoryview(piece)[:end]))
            line, rest = line + block.lines, b""
        rest += piece[end:]
    if rest := rest.rstrip(_END_OF_FILE):
        yield _checked(path, line, rest)
