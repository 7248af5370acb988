"""The project as others get it: a wheel, a git address, and Binder's recipe."""

import os
import subprocess
import sys
import venv

import pytest

from rainwidgets.cli import copy_notebooks
from tests.notebooks import NOTEBOOKS
from tests.shared_data import ROOT
from tests.test_docs import examples


def run(*command, cwd, **settings):
    environment = {
        name: value for name, value in os.environ.items() if name != "PYTHONPATH"
    } | settings
    done = subprocess.run(
        list(map(str, command)), cwd=cwd, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_install_outside_the_checkout_runs_the_first_example(source, tmp_path):
    if source == "wheel":
        run(sys.executable, "-m", "build", "--outdir", tmp_path, cwd=ROOT)  # by way of the sdist
        (wanted,) = tmp_path.glob("*.whl")
    elif (ROOT / ".git").exists():
        wanted = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("this copy is not a git clone")
    # The dependencies are this environment's; the Binder test installs them afresh.
    run(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--target",
        tmp_path / "site",
        wanted,
        cwd=tmp_path,
    )
    report = "\nfrom rainwidgets import cli\nprint(rw.__file__, *cli.notebooks(), sep='\\n')"
    printed = run(
        sys.executable,
        "-c",
        examples(ROOT / "README.md")[0] + report,
        cwd=tmp_path,
        PYTHONPATH=str(tmp_path / "site"),
    )
    assert printed.count(str(tmp_path / "site" / "rainwidgets")) == 1 + len(NOTEBOOKS)


@pytest.mark.skipif(os.name != "posix", reason="Binder's scripts need bash")
def test_binders_recipe_builds_an_environment_that_runs_the_start_notebook(tmp_path):
    venv.create(tmp_path / "env", with_pip=True)
    path = {
        "PATH": f"{tmp_path / 'env' / 'bin'}{os.pathsep}{os.environ['PATH']}",
        "XDG_CACHE_HOME": str(tmp_path),
    }
    run(
        tmp_path / "env" / "bin" / "pip",
        "install",
        "--no-compile",
        "-r",
        "binder/requirements.txt",
        cwd=ROOT,
    )
    assert "Skipped" in run(
        "bash", ROOT / "binder" / "postBuild", cwd=tmp_path, **path
    )  # offline here
    copy_notebooks(tmp_path)
    run(
        "bash",
        ROOT / "binder" / "start",
        "jupyter",
        "execute",
        "--inplace",
        "00_start.ipynb",
        cwd=tmp_path,
        **path,
    )
    assert "LeafletMapModel" in (tmp_path / "00_start.ipynb").read_text(encoding="utf-8")


def test_copying_the_notebooks_overwrites_none(tmp_path):
    (tmp_path / "00_start.ipynb").write_text("mine")
    copy_notebooks(tmp_path)
    assert (tmp_path / "00_start.ipynb").read_text() == "mine" and len(
        list(tmp_path.iterdir())
    ) == len(NOTEBOOKS)
