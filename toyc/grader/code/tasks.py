"""What an assignment asks of a plugin, and what trying it on one program shows.

There are two tasks: to write a pass, and to write an analysis. A plugin must be sound, and it is
measured against the teacher's reference: a pass by what it saves, and an analysis by its precision.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol

from toyc.languages.program import Program
from toyc.support.plugin_files import PluginFile
from toyc.workbench.faults import Fault

RIGHT, WEAKER, WRONG, CRASHED, TIMEOUT = "right", "weaker", "wrong", "crashed", "timeout"
#: The seconds that making one program smaller may take.
REDUCING = 10


class Trial(NamedTuple):
    #: WRONG, CRASHED or TIMEOUT, with the reason. Both are empty if there is no fault.
    status: str = ""
    why: str = ""
    #: What the reducer must keep: the fault of a pass, or the status of an analysis.
    fault: Fault | str | None = None
    #: How much of what the reference gains here it gains too. None if there is nothing to gain.
    share: float | None = None
    #: If it gains less, the words that say how much less, or in which cell.
    shortfall: str = ""
    #: Is it a pass that has left the program as it was?
    is_idle: bool = False


class Task(Protocol):
    @property
    def names(self) -> list[str]:
        """The plugin is to define one of these."""

    @property
    def gain(self) -> str:
        """What the marks call the measure: `saving` or `precision`."""

    def baselines(self, programs: Mapping[str, Program]) -> Mapping[str, Any]:
        """What the reference gains on each. It raises if the assignment cannot be marked."""

    def random_program(self, seed: int) -> Program: ...

    def load(self, plugin: PluginFile) -> None:
        """It raises a ToycError if the plugin does not define what is asked for."""

    def trial(self, plugin: PluginFile, program: Program, baseline: Any) -> Trial:
        """A random program has no `baseline`, and only tests for faults."""

    def reduced(self, plugin: PluginFile, program: Program, trial: Trial) -> tuple[str, str]:
        """The text of a small program with the same fault, and what goes wrong on it."""


def failure(why: str) -> Trial:
    """For a plugin that has given no result."""
    return Trial(TIMEOUT if "timed out" in why else CRASHED, why)
