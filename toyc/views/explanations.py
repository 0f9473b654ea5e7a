"""Of all that the passes did, what can be seen by comparing the source with the result.

Most steps work on what an earlier pass has made, or are undone by a later one. They are left out,
unless the user has named their pass.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

from passes.ir.instructions import Branch
from passes.ir.printer import elementary_text
from passes.transforms.remarks import REMOVED, Remark
from toyc.languages.program import Program
from toyc.optimizer.optimization import Optimization

_NAME = re.compile(r"T_\{[^}]*\}|[\w$%.]*[\w$]")
_QUOTED = re.compile("`([^`]*)`")


def surviving(result: Optimization) -> list[Remark]:
    """In the order of the source's lines."""
    remarks = [remark for remark in result.remarks if not _is_of_no_text(remark, result.original)]
    if all(remark.transform in result.log.named for remark in remarks):
        return remarks
    texts = _Texts(result)
    remarks = [r for r in remarks if r.transform in result.log.named or texts.shows(r)]
    return sorted(remarks, key=lambda remark: remark.origin.line)


def vanished_temporaries(result: Optimization, remarks: Sequence[Remark]) -> list[str]:
    """Those that the remarks name and the IR has, but that are not in the written program."""
    named = _NAME.findall(" ".join(remark.text for remark in remarks))
    if not named:
        return []
    variables = (var for function in result.module for var in function.variables())
    vanished = {var.name for var in variables if var.is_temporary} - {*_NAME.findall(result.text)}
    return [name for name in dict.fromkeys(named) if name in vanished]


def _is_of_no_text(remark: Remark, source: Program) -> bool:
    """Does it only tell of removing a `skip` that the source does not have?"""
    function = source.module.functions.get(remark.function)
    if not function or remark.kind != REMOVED:
        return False
    return all(map(function.only_holds_a_label, remark.old))


class _Texts:
    def __init__(self, result: Optimization) -> None:
        self._undone = {name for name, count in result.log.changes.items() if count} - {
            *result.changes
        }
        self._source, self._result = map(_statements, (result.original, result.program))
        self._labels = {instr.label for instr in result.module.instructions()}
        ends = (
            block.terminator for function in result.module for block in function.blocks.values()
        )
        self._tests = {end.label for end in ends if isinstance(end, Branch)}
        self._words = set(_NAME.findall(f"{result.original} {result.text}"))

        #: In While and C, the source's lines whose loops the writer has not turned back.
        self._rotated: set[int] | None = None
        if result.original.language in ("while", "c"):
            lines = result.unwritten.written_lines(result.original.language, True)
            tests = ("until ", "} while ")
            self._rotated = {line.origin for line in lines if line.text.lstrip().startswith(tests)}

    def shows(self, remark: Remark) -> bool:
        made_up = (name for name in _NAME.findall(f"{remark.text} {remark.fact}") if "_" in name)
        subject = _unspaced(remark.subject)
        quoted = _QUOTED.findall(remark.text)
        is_gone = subject in self._source and subject not in self._result
        if remark.is_a_detail:
            return False
        if remark.transform == "rotate" and self._rotated is not None:
            return remark.origin.line in self._rotated
        if remark.transform in self._undone or not self._words.issuperset(made_up):
            return False
        if remark.text.startswith("removed `"):
            return is_gone and subject != "skip"
        if " became " in remark.text or remark.text.startswith("moved `"):
            has_vanished = is_gone and remark.origin.label not in self._labels
            return has_vanished or _unspaced(quoted[-1]) in self._result
        if remark.text.startswith(("read ", "reused ", "merged ")):
            return subject not in self._result and remark.origin.label in self._labels
        if " is always " in remark.text:  # Perhaps only in a copy of the test.
            return is_gone and remark.origin.label not in self._tests
        return is_gone or not quoted


def _statements(program: Program) -> set[str]:
    instrs = program.module.instructions()
    return {_unspaced(elementary_text(instr)) for instr in instrs if instr.label}


def _unspaced(text: str) -> str:
    return text.replace(" ", "")
