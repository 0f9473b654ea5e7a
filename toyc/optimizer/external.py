"""Another program as a pass: the source goes to its standard input, Bril as JSON."""

from __future__ import annotations

import hashlib
import json
import os
import re
import signal
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from itertools import islice
from pathlib import Path
from tempfile import TemporaryFile, mkdtemp
from time import monotonic
from weakref import WeakKeyDictionary

from passes.ir.functions import Module
from passes.transforms.framework import MODULE, ContextOf, Transform
from toyc.languages.bril.json_form import to_json
from toyc.languages.bril.text import from_text
from toyc.languages.program import Program, read
from toyc.languages.registry import LANGUAGES
from toyc.support.errors import PassError, Source, ToycError, first_line
from toyc.support.files import tidy, write_atomically
from toyc.support.limits import LARGEST_FILE

#: What each command made of each text, for as long as the program lives. So finding the pass at
#: fault runs no command again.
_ANSWERS: WeakKeyDictionary[Program, dict[tuple[str, str], str]] = WeakKeyDictionary()
#: So many of the last lines of a command's errors are shown.
LINES_OF_ERRORS = 20


def external_transforms(
    commands: Sequence[str], seconds: float, program: Program
) -> list[Transform]:
    answers = _ANSWERS.setdefault(program, {})
    language = "json" if program.is_bril else program.language
    #: For a text that toyc writes, the one that it was read from. toyc writes no `phi`, but a
    #: command that leaves SSA form must get those of the one that entered it.
    as_read: dict[str, str] = {}
    if program.is_bril and "phi" in program.source.text:
        is_json = program.language == "json"
        text = program.source.text if is_json else to_json(from_text(program.source))
        as_read[program.write(language)] = text

    def transform_for(command: str) -> Transform:
        name = f"external `{command}`"

        def pipe(module: Module, context_of: ContextOf) -> None:
            """Pipe the program through a command."""
            written = program.with_module(module).write(language)
            given = as_read.get(written, written)
            if (command, given) not in answers:
                answers[command, given] = _output_of(name, command, given, seconds)
            text = answers[command, given]
            result = _read_output(name, text, language)
            context_of(next(iter(module))).log.warnings += result.warnings[:10]
            if program.is_c and result.is_c:
                result = program.rewritten(text).to_optimise()
                if result.outline.linkage.globals != program.outline.linkage.globals:
                    raise PassError(name, "changed the program's globals")
            if _signature(result.module) != _signature(module):
                raise PassError(name, "changed the program's inputs or results")
            rewritten = program.with_module(result.module).write(language)
            if '"phi"' in text:
                as_read[rewritten] = text
            if rewritten != written:
                module.functions = result.module.in_dialect(module.dialect).functions

        return Transform(name, pipe, MODULE, is_external=True)

    return [transform_for(command) for command in commands]


def _read_output(name: str, text: str, language: str) -> Program:
    title = f"the output of {name}"
    try:
        return read(Source(title, tidy(text)), language)
    except ToycError as error:
        if stray := _stray_line(text) if language == "json" else "":
            cause = f"printed `{stray[:80]}` beside the program; debug to standard error"
        else:
            cause = f"printed no program: {first_line(error).replace(title, 'its output')}"
        raise PassError(name, cause + _kept(text, language)) from None


def _stray_line(text: str) -> str:
    """The first line outside the program, if there is a program."""
    for start in islice(re.finditer(r'\{\s*"(?:functions|imports)"', text), 5):
        with suppress(ValueError, RecursionError):
            end = json.JSONDecoder().raw_decode(text, start.start())[1]
            return (text[: start.start()].strip() or text[end:].strip()).partition("\n")[0]
    return ""


@cache
def _folder() -> Path:
    return Path(mkdtemp(prefix="toyc-"))


def _kept(text: str, language: str) -> str:
    """Save a command's output for its author, and say where."""
    if not text.strip():
        return ""
    digest = hashlib.sha256(text.encode()).hexdigest()[:10]
    name = f"output-{digest}{LANGUAGES[language].endings[0]}"
    try:
        write_atomically(path := _folder() / name, text)
    except (ToycError, OSError):
        return ""
    return f"\n  its output is kept in {path}"


def _signature(module: Module) -> object:
    main = module.functions.get("main")
    if main is None or not module.dialect.structured:
        return main and [param.type for param in main.params]
    return set(main.params), {*main.results, *main.array_results}


def _end_with_its_children(process: subprocess.Popen[bytes]) -> None:
    with suppress(OSError):
        if sys.platform != "win32":
            os.killpg(process.pid, signal.SIGKILL)
        elif process.returncode is None:
            # The tree is found from its root, so this must come before the shell is killed.
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True)
    process.kill()
    process.wait()


def _output_of(name: str, command: str, text: str, seconds: float) -> str:
    # Files rather than pipes, so that a command that prints for ever cannot fill our memory.
    with TemporaryFile() as given, TemporaryFile() as output, TemporaryFile() as errors:
        given.write(text.encode())
        given.seek(0)
        process = subprocess.Popen(
            command, shell=True, stdin=given, stdout=output, stderr=errors, start_new_session=True
        )
        deadline = monotonic() + seconds
        try:
            while process.returncode is None:
                with suppress(subprocess.TimeoutExpired):
                    process.wait(0.05)
                if max(os.fstat(file.fileno()).st_size for file in (output, errors)) > LARGEST_FILE:
                    raise PassError(name, "printed more than the file size limit")
                if process.returncode is None and monotonic() > deadline:
                    raise PassError(name, f"timed out after {seconds:g} s; --timeout raises that")
        finally:
            _end_with_its_children(process)
        if process.returncode:
            errors.seek(0)
            lines = errors.read().decode(errors="replace").strip().splitlines()
            shown = lines if len(lines) <= LINES_OF_ERRORS else ["…", *lines[-LINES_OF_ERRORS:]]
            said = "".join(f"\n  {line[:200]}" for line in shown if shown[1:])
            last = f": {lines[-1][:200]}" if lines else ""
            raise PassError(name, f"failed with status {process.returncode}{last}{said}")
        output.seek(0)
        return output.read().decode(errors="replace")
