"""The error for a file that cannot be read or written."""

import errno
import os


class FileError(ValueError):
    """A file cannot be read or written. The message is one line that names the file and the cause.

    Attributes
    ----------
    path : str
        The file at fault, which may be a part of the recording, such as a WFDB signal file.
    cause : str
        What is wrong and, where there is one, the remedy.

    Examples
    --------
    >>> import pathlib, isoline
    >>> pathlib.Path("holter.edf").touch()
    >>> try:
    ...     isoline.read("holter.edf")
    ... except isoline.FileError as error:
    ...     print(error.path, "-", error.cause)
    holter.edf - the file is empty
    """

    def __init__(self, path: str | os.PathLike[str], cause: str) -> None:
        super().__init__(os.fspath(path), cause)
        self.path = os.fspath(path)
        self.cause = cause

    def __str__(self) -> str:
        return one_line(f"{self.path}: {self.cause}")


class ResolutionError(FileError):
    """The output format has too few bits for a channel's range at its resolution."""


class NoRecordingError(FileError):
    """The file is sound, but holds something other than ECG. A search of a folder passes over it."""


class SetError(FileError):
    """The file holds a set of records, where one recording is needed."""

    @classmethod
    def holding(cls, path: str | os.PathLike[str], what: str) -> "SetError":
        return cls(
            path,
            f"this is a set of records ({what}), not one recording; only isoline clean, isoline info and "
            "clean_file take a set. For anything else, load it with NumPy or h5py",
        )


def one_line(text: str) -> str:
    """The text with line ends and other control characters turned into spaces."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


class blaming:
    """Turn an `OSError` in a ``with`` block into a `FileError` about `path`."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = path

    def __enter__(self) -> None:
        pass

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        if isinstance(error, OSError):
            cause = (error.strerror or str(error)).lower()
            if error.errno in (errno.ENOSPC, errno.EDQUOT):
                cause = f"the disk is full ({cause}); free some space or write elsewhere"
            raise FileError(self._path, cause) from error
