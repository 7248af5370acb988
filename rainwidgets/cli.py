"""The ``rainwidgets`` command."""

import argparse
import os
import shutil
import subprocess
import sys
from pathlib import Path

from . import __version__

START = "00_start.ipynb"


def notebooks() -> list[Path]:
    """The notebooks: inside an installed wheel, or beside the package in a checkout."""
    package = Path(__file__).parent
    return sorted(package.glob("notebooks/*.ipynb")) or sorted(
        package.parent.glob("notebooks/*.ipynb")
    )


def copy_notebooks(folder: Path) -> None:
    """Copy the notebooks that ``folder`` does not have yet."""
    folder.mkdir(parents=True, exist_ok=True)
    for notebook in notebooks():
        if not os.path.lexists(folder / notebook.name):
            shutil.copyfile(notebook, folder / notebook.name)


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="rainwidgets", description="Rain-gauge geostatistics in Jupyter."
    )
    parser.add_argument("--version", action="version", version=__version__)
    lab = parser.add_subparsers(dest="command", required=True).add_parser(
        "lab",
        help="copy the notebooks to a folder and start JupyterLab there",
        description=(
            "No file is overwritten. Other options, written as --name=value, go to JupyterLab."
        ),
    )
    lab.add_argument("folder", nargs="?", default="rainwidgets-notebooks", type=Path)
    options, others = parser.parse_known_args(arguments)
    folder = options.folder.expanduser().resolve()
    try:
        copy_notebooks(folder)
    except OSError as error:
        parser.error(
            f"The notebooks cannot be copied to {folder} ({error.strerror}). Choose another folder."
        )
    command = [
        sys.executable,
        "-m",
        "jupyterlab",
        f"--ServerApp.root_dir={folder}",
        f"--LabApp.default_url=/lab/tree/{START}",
    ]
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # as in a container
        command.append("--allow-root")
    if os.name == "posix":  # JupyterLab takes this process's place, and so gets its signals
        os.execv(sys.executable, [*command, *others])
    return subprocess.call([*command, *others])


if __name__ == "__main__":
    sys.exit(main())
