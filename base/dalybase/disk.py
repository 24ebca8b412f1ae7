"""Reading and writing whole files, with plain messages when the system refuses."""

import os
import shutil
import time
import uuid
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from dalybase import limits
from dalybase.errors import InputError


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        if not path.is_file():
            what = "this is a folder, where a file is needed" if path.is_dir() else "there is no such file"
            raise InputError(str(path), f"{what}. Check the path.")
        limits.within(path.stat().st_size, limit, "bytes", path.name, "Use a smaller file.")
        return path.read_bytes()
    except OSError as error:
        advice = f"Close it in {_program(path)}, and check that you may open it."
        raise InputError(str(path), f"cannot read it ({error.strerror}). {advice}") from None


def _program(path: Path) -> str:
    """Return the Office program that opens a file."""
    return "Word" if path.suffix.casefold() in (".docx", ".html", ".htm") else "Excel"


def _owner_file(path: Path) -> str:
    """Return the name of the hidden file that Office keeps beside an open one."""
    # Word drops one letter from a name of seven, and two from a longer one.
    dropped = min(max(len(path.stem) - 6, 0), 2) if _program(path) == "Word" else 0
    return f"~${path.name[dropped:]}"


def refuse_if_open(path: Path) -> None:
    """Raise an InputError if a program has the file open, as its next save would undo our writing."""
    for file in dict.fromkeys([path, path.resolve()]):
        for program, lock in ((_program(file), _owner_file(file)), ("LibreOffice", f".~lock.{file.name}#")):
            if os.path.lexists(file.parent / lock):
                raise InputError(
                    str(path),
                    f"it is open in {program}. Save and close it, and try again. It is unchanged. "
                    f"If nobody has it open, delete the hidden file {lock} beside it.",
                )


def write_files(contents: Mapping[Path, bytes]) -> None:
    """Write all files under temporary names and then rename them, so that none is ever half written.

    If one of them cannot be written, those that did not exist before are removed again.
    """
    created: list[Path] = []
    staged: dict[Path, Path] = {}
    path = Path()  # the file in hand, which an error names
    try:
        for path, data in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            if path.exists():
                refuse_if_open(path)
                path.open("r+b").close()  # Windows refuses this for a file that Excel has open
            staged[path] = path.resolve().with_name(f".{uuid.uuid4().hex[:12]}.tmp")
            with staged[path].open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if path.exists():
                shutil.copymode(path, staged[path])
        for path, temporary in staged.items():
            is_new = not path.exists()
            _swap_in(temporary, path.resolve())
            if is_new:
                created.append(path)
    except OSError as error:
        _delete(created)
        if isinstance(error, PermissionError):
            cause = f"cannot write it: it is open in {_program(path)}, or read-only. Close it and try again."
        else:
            cause = f"cannot write it ({error.strerror}). Check the path and the free space."
        raise InputError(str(path), f"{cause} It is unchanged.") from None
    finally:
        _delete(staged.values())


def _delete(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()


def _swap_in(temporary: Path, path: Path) -> None:
    """Rename a file, with retries: on Windows, a virus scanner or OneDrive holds a new file briefly."""
    for pause in (0.05, 0.15, 0.5):
        with suppress(PermissionError):
            temporary.replace(path)
            return
        time.sleep(pause)
    temporary.replace(path)
