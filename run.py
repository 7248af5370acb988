"""Run rainwidgets from a clone, in an environment of its own (.venv), which is made on first use.

python3 run.py lab [folder]        JupyterLab at the start notebook
python3 run.py test [options]      the tests; options go to pytest
python3 run.py lint                ruff and mypy
python3 run.py bench NAME [job]    a benchmark of tests/benchmarks
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = str(ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))
EXTRAS = {"lab": "files,data", "test": "test", "lint": "lint", "bench": "test,peers"}


def prepare(extras: str) -> None:
    """Install the project with these extras, unless that was done for this pyproject.toml."""
    stamp = ENVIRONMENT / f"installed-{extras}"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if stamp.exists() and stamp.read_text() == wanted and Path(PYTHON).exists():
        return
    print(f"Installing into {ENVIRONMENT}. The first time takes a few minutes.", flush=True)
    if not Path(PYTHON).exists() or not any(ENVIRONMENT.glob("installed-*")):
        venv.create(ENVIRONMENT, with_pip=True, clear=True)
    if subprocess.call([PYTHON, "-m", "pip", "install", "--quiet", "-e", f".[{extras}]"], cwd=ROOT):
        sys.exit(
            "pip could not install the dependencies. Mend what it reports, and run this again."
        )
    stamp.write_text(wanted)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 (this file runs before any version is checked)
        sys.exit("rainwidgets needs Python 3.11 or later. Run this file with a newer Python.")
    task, rest = arguments[0] if arguments else "", arguments[1:]
    if task not in EXTRAS or (task == "bench" and not rest):
        sys.exit(__doc__)
    prepare(EXTRAS[task])
    if task == "lab":
        folder = [] if rest and not rest[0].startswith("-") else [str(ROOT / "notebooks")]
        command = [PYTHON, "-m", "rainwidgets.cli", "lab", *folder, *rest]
        if os.name == "posix":  # so that Ctrl+C reaches JupyterLab alone
            os.execv(PYTHON, command)
        return subprocess.call(command)
    commands = {
        "test": [["pytest", "-n", "2", "--dist", "loadfile", *rest]],
        "lint": [["ruff", "check"], ["ruff", "format", "--check"], ["mypy"]],
        "bench": [[f"tests.benchmarks.{''.join(rest[:1])}", *rest[1:]]],
    }
    return max(subprocess.call([PYTHON, "-m", *command], cwd=ROOT) for command in commands[task])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
