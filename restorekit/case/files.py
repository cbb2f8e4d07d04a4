"""Paths that users give, and the one way in which the package writes a file: completely or not at all."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from errno import EACCES, ENOTDIR
from pathlib import Path
from uuid import uuid4


def user_path(path: str | os.PathLike[str]) -> Path:
    """The path that a user gave, with a leading ``~`` replaced by the home folder."""
    return Path(os.path.expanduser(path))


def write_file(
    path: str | os.PathLike[str], content: str | bytes, overwrite: bool = True, encoding: str = "utf-8"
) -> Path:
    """Write a file, and create its folder if necessary. If that fails, an earlier file is left unchanged.

    Line endings are written as they are given. An ``OSError`` names ``path``, which is also returned.
    """
    path = user_path(path)
    data = content.encode(encoding) if isinstance(content, str) else content
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder; give the name of a file")
    if path.exists() and not overwrite:
        raise FileExistsError(f"{path} exists; choose another name or pass overwrite=True")
    if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
        path.write_bytes(data)
        return path
    target = Path(os.path.realpath(path))  # a symbolic link stays a link
    with draft_in(target.parent, shown_as=path) as draft:
        with open(draft, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            if not os.access(target, os.W_OK):
                raise OSError(EACCES, os.strerror(EACCES))
            with suppress(OSError):  # some file systems have no permissions
                shutil.copymode(target, draft)
        os.replace(draft, target)
    return path


@contextmanager
def draft_in(folder: Path, shown_as: Path) -> Iterator[Path]:
    """An unused hidden path in ``folder``. A file that is left at that path is deleted afterwards.

    A draft lies beside its destination, because a move is atomic only within one disk. Any ``OSError``
    names ``shown_as`` instead of the draft. We avoid ``tempfile`` because, on Windows, it retries almost
    for ever in a read-only folder (cpython#66305) and makes folders that only their owner can read
    (cpython#118486).
    """
    draft = folder / f".saving-{uuid4().hex[:12]}"
    try:
        if folder.exists() and not folder.is_dir():
            raise OSError(ENOTDIR, os.strerror(ENOTDIR))
        folder.mkdir(parents=True, exist_ok=True)
        yield draft
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, str(shown_as)) from None
    finally:
        with suppress(OSError):
            draft.unlink()
