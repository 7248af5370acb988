"""Record HEAD as a release: python -m tests.released.record"""

import json
import subprocess
import sys
from pathlib import Path

from tests.released import names, samples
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
    if folder.exists() or git("status", "--porcelain", "rainwidgets", "docs", "README.md"):
        sys.exit("HEAD is recorded already, or the package or its docs differ from it.")
    folder.mkdir()
    write(folder / "names.json", names.offered())
    for sample in samples.SAMPLES:
        write(folder / f"{sample.__name__}.json", samples.plain(sample()))
    workspace = samples.full_workspace()
    workspace.save(folder / "full.rainwidgets")
    write(folder / "full_workspace.json", samples.plain(samples.contents(workspace)))
    (folder / "examples").mkdir()
    for page in filter(examples, PAGES):
        blocks = (f"```python\n{example}```\n" for example in examples(page))
        (folder / "examples" / page.name).write_text("\n".join(blocks), encoding="utf-8")


if __name__ == "__main__":
    main()
