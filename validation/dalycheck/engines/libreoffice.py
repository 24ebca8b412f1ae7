"""Headless LibreOffice, one process for each recalculation."""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from dalycheck.engines.base import EngineError, hung, timeout
from dalyxlsx.cells import Value
from dalyxlsx.draft import Changes, Draft
from dalyxlsx.package import Package
from dalyxlsx.references import Area

SETTING = "DALYBOOK_LIBREOFFICE"
# Unless its profile says so, LibreOffice keeps a file's stored values.
_ALWAYS_RECALCULATE = """<?xml version="1.0" encoding="UTF-8"?>
<oor:items xmlns:oor="http://openoffice.org/2001/registry">
<item oor:path="/org.openoffice.Office.Calc/Formula/Load">
<prop oor:name="OOXMLRecalcMode" oor:op="fuse"><value>0</value></prop></item>
</oor:items>"""


def find() -> str:
    """Return the path of LibreOffice's program, or raise EngineError."""
    if wanted := os.environ.get(SETTING):
        if program := shutil.which(wanted):
            return program
        raise EngineError(
            f"{SETTING} is '{wanted}', which is not a program. Set it to LibreOffice's soffice."
        )
    folders = filter(None, map(os.environ.get, ("PROGRAMFILES", "PROGRAMFILES(X86)")))
    windows = [str(Path(folder, "LibreOffice", "program", "soffice.exe")) for folder in folders]
    mac = [
        str(Path(root, "Applications/LibreOffice.app/Contents/MacOS/soffice").expanduser())
        for root in ("/", "~")
    ]
    for candidate in ("soffice", "libreoffice", *windows, *mac):
        if program := shutil.which(candidate):
            return program
    raise EngineError(f"LibreOffice was not found. Install it, or set {SETTING} to its soffice program.")


def convert(file: Path, work: Path, to: str = "xlsx") -> Path:
    """Recalculate a file, save it in a new folder under `work`, and return the saved file's path."""
    # With a shared profile or output folder, LibreOffice could exit with 0 having done nothing.
    profile = work / "profile"
    out = Path(tempfile.mkdtemp(dir=work))
    if not profile.exists():
        (profile / "user").mkdir(parents=True)
        (profile / "user" / "registrymodifications.xcu").write_text(_ALWAYS_RECALCULATE, encoding="utf-8")
    command = [find(), f"-env:UserInstallation={profile.resolve().as_uri()}", "--headless", "--norestore"]
    command += ["--convert-to", to, "--outdir", str(out), str(file.resolve())]
    seconds = timeout()
    quiet = subprocess.DEVNULL
    try:
        process = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, start_new_session=True)
    except OSError as error:
        raise EngineError(f"LibreOffice did not start ({error.strerror}). Check {SETTING}.") from None
    try:
        process.wait(seconds)
    except subprocess.TimeoutExpired:
        raise hung("LibreOffice") from None
    finally:
        if process.poll() is None:
            _kill_with_children(process)
    saved = out / f"{file.stem}.{to}"
    if not saved.is_file():
        raise EngineError(
            f"LibreOffice exited with {process.returncode} and saved nothing. Check that Calc is installed."
        )
    return saved


def _kill_with_children(process: subprocess.Popen[bytes]) -> None:
    with suppress(OSError):
        if sys.platform == "win32":
            subprocess.run(
                ["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True, check=False
            )
        else:
            os.killpg(process.pid, signal.SIGKILL)
    process.wait()


class LibreOffice:
    def __init__(self, draft: Draft) -> None:
        find()  # fail now if it is not installed
        self.version = "LibreOffice"  # its number is read from the first file that it saves
        self.draft = draft
        self._folder = tempfile.TemporaryDirectory(prefix="dalybook-", ignore_cleanup_errors=True)

    def recalculate(self, changes: Changes) -> None:
        work = Path(self._folder.name)
        (work / "draft.xlsx").write_bytes(self.draft.changed(changes).to_bytes())
        saved = convert(work / "draft.xlsx", work)
        self._saved = Package(saved)
        saved.unlink()
        for part in self._saved.related("", "extended-properties"):
            application = self._saved.xml(part).findtext("{*}Application") or self.version
            self.version = application.partition("$")[0].replace("/", " ")

    def read(self, area: Area) -> list[list[Value]]:
        return self._saved.values(area)

    def close(self) -> None:
        self._folder.cleanup()
