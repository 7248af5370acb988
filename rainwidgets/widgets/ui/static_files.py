"""Read the JavaScript and CSS of the front ends."""

from pathlib import Path


def static_text(name: str) -> str:
    """The content of a file in the folder ``static``."""
    return (Path(__file__).parent / "static" / name).read_text(encoding="utf-8")
