"""`toyc completion SHELL`"""

from __future__ import annotations

from collections.abc import Iterable

import click
from click.shell_completion import CompletionItem, ShellComplete, get_completion_class

from toyc.cli import options
from toyc.cli.commands import COMMANDS, command_named
from toyc.cli.terminal import deliver

SHELLS = [name for name in ("bash", "zsh", "fish", "powershell") if get_completion_class(name)]


@options.new_command("toyc completion zsh")
@click.argument("shell", type=options.OneOf("shell", SHELLS))
def command(shell: str) -> None:
    """Print the script that makes a shell complete toyc's commands, options and names.

    For bash or zsh, put `eval "$(toyc completion bash)"` in the shell's start-up file.
    """
    deliver(_completer(shell).source())


def complete(instruction: str) -> int:
    """Answer the script, which asks with an instruction such as `bash_complete`."""
    shell, _, request = instruction.partition("_")
    if shell not in SHELLS:
        return 2
    completer = _completer(shell)
    if request == "source":
        click.echo(completer.source().encode())
    else:
        items = _candidates(*completer.get_completion_args())
        click.echo("\n".join(map(completer.format_completion, items)).encode())
    return 0


def _completer(shell: str, name: str = "optimize") -> ShellComplete:
    kind = get_completion_class(shell)
    assert kind
    return kind(command_named(name), {}, "toyc", "_TOYC_COMPLETE")


def _candidates(words: list[str], incomplete: str) -> list[CompletionItem]:
    commands = COMMANDS
    name, words = (words[0], words[1:]) if words and words[0] in commands else ("", words)
    found = _completer("bash", name or "optimize").get_completions(words, incomplete)
    if not (name or words or found):
        found = _matching(commands, incomplete)
    elif name == "analyze" and not (words or found):
        from toyc.analyzer import ANALYSES

        found = _matching(ANALYSES, incomplete)
    elif words[-1:] == ["--passes"]:
        from passes.driver.levels import LEVELS, TRANSFORMS

        done = incomplete[: incomplete.rfind(",") + 1]
        found = _matching((done + name for name in [*TRANSFORMS, *LEVELS]), incomplete)
    return found or [CompletionItem(incomplete, type="file")]


def _matching(names: Iterable[str], incomplete: str) -> list[CompletionItem]:
    return [CompletionItem(name) for name in names if name.startswith(incomplete)]
