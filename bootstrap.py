"""Installs dalybook into .venv, beside this file, and runs a command there. It needs only Python 3.11+.

python bootstrap.py build angeles-2022    any dalybook command
python bootstrap.py test                  the tests; further arguments go to pytest
python bootstrap.py test --quick          those not marked slow, in under a minute
"""

import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")


def install(extra: str) -> None:
    """Once for each state of the files that say what is needed."""
    wanted = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    stamp = ENVIRONMENT / f"installed-{extra}"
    if stamp.is_file() and stamp.read_bytes() == wanted:
        return
    print(f"Installing into {ENVIRONMENT} ...", file=sys.stderr)
    if not PYTHON.exists():
        venv.create(ENVIRONMENT, with_pip=True)
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "-c", "constraints.txt"]
    if subprocess.call([*pip, "-e", f".[{extra}]"], cwd=ROOT, stdout=sys.stderr):
        sys.exit("The installation failed; pip's message is above.")
    stamp.write_bytes(wanted)


def pytest_options(arguments: list[str]) -> list[str]:
    """Return pytest's options for the arguments that follow `test`."""
    # With worksteal, neighbouring tests share a worker and its fixtures, and no worker idles at the end.
    options = ["-n", "auto", "--dist", "worksteal"]
    if "--quick" in arguments:
        options += ["-m", "not slow"]
    return options + [argument for argument in arguments if argument != "--quick"]


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 - this file runs before pip can say so
        sys.exit("dalybook needs Python 3.11 or later.")
    if arguments[:1] == ["test"]:
        install("test")
        return subprocess.call([PYTHON, "-m", "pytest", *pytest_options(arguments[1:])], cwd=ROOT)
    install("charts")
    return subprocess.call([PYTHON, "-m", "dalybook", *arguments])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
