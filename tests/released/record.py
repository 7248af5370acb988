"""Record HEAD as a release: python -m tests.released.record"""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.notebooks import NOTEBOOKS
from tests.released import layouts, names, samples
from tests.shared_data import ROOT
from tests.test_docs import PAGES, examples


def git(*arguments):
    return subprocess.check_output(["git", *arguments], cwd=ROOT, text=True).strip()


def write(path, entries):
    """One entry a line, so that a correction shows as one."""
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def main():
    folder = Path(__file__).parent / git("rev-parse", "--short=7", "HEAD")
    changed = git("status", "--porcelain", "rainwidgets", "docs", "notebooks", "README.md")
    if folder.exists() or changed:
        sys.exit("HEAD is recorded already, or the package, docs or notebooks differ from it.")
    folder.mkdir()
    write(folder / "names.json", names.offered())
    for sample in samples.SAMPLES:
        write(folder / f"{sample.__name__}.json", samples.plain(sample()))
    workspace = samples.full_workspace()
    workspace.save(folder / "full.rainwidgets")
    write(folder / "full_workspace.json", samples.plain(samples.contents(workspace)))
    with tempfile.TemporaryDirectory() as scratch:
        write(folder / "layouts.json", layouts.layouts(Path(scratch)))
    (folder / "notebooks").mkdir()
    for notebook in NOTEBOOKS:
        shutil.copy(notebook, folder / "notebooks")
    (folder / "examples").mkdir()
    for page in filter(examples, PAGES):
        blocks = (f"```python\n{example}```\n" for example in examples(page))
        (folder / "examples" / page.name).write_text("\n".join(blocks), encoding="utf-8")


if __name__ == "__main__":
    main()
