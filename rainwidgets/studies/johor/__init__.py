"""The Johor notebook's ``figures`` and ``printed`` tables."""

from .released import *  # noqa: F403 (copies of the released notebook call these)
