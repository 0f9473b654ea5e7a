"""Another program as a pass: the source goes to its standard input, Bril as JSON."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
from contextlib import suppress
from tempfile import TemporaryFile
from time import monotonic
from weakref import WeakKeyDictionary

from passes.ir.program import Module
from passes.transforms.framework import MODULE, ContextOf, Transform
from toyc.errors import PassError, Source, ToycError, first_line
from toyc.files import tidy
from toyc.limits import LARGEST_FILE
from toyc.program import Program, read

#: What each command made of each text, for as long as the program lives. So finding the pass at
#: fault runs no command again.
_ANSWERS: WeakKeyDictionary[Program, dict[str, dict[str, str]]] = WeakKeyDictionary()


def external_transform(command: str, seconds: float, program: Program) -> Transform:
    answers = _ANSWERS.setdefault(program, {}).setdefault(command, {})
    name = f"external `{command}`"
    language = "json" if program.is_bril else program.language

    def pipe(module: Module, context_of: ContextOf) -> None:
        """Pipe the program through a command."""
        given = program.with_module(module).write(language)
        if given not in answers:
            answers[given] = _output_of(name, command, given, seconds)
        text = answers[given]
        try:
            result = read(Source("its output", tidy(text)), language).module
        except ToycError as error:
            raise PassError(name, f"printed no program: {first_line(error)}") from None
        if _signature(result) != _signature(module):
            raise PassError(name, "changed the program's inputs or results")
        if text != given and program.with_module(result).write(language) != given:
            module.functions = result.functions

    return Transform(name, pipe, MODULE, is_external=True)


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
            said = errors.read().decode(errors="replace").strip().split("\n")[-1][:200]
            raise PassError(name, f"failed with status {process.returncode}: {said}".rstrip(": "))
        output.seek(0)
        return output.read().decode(errors="replace")
