"""Where a program starts: at the procedure that the user names, or else at its statements, or at
`main`, or at its last procedure."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import toyc.languages.syntax as ast
from passes.ir.types import INT, REF
from toyc.languages.lowering import open_parts
from toyc.languages.lowering.kinds import Kinds
from toyc.languages.lowering.open_parts import References
from toyc.languages.lowering.outliving import Outliving, take_outliving
from toyc.languages.outline import Options, Purpose
from toyc.languages.traversal import Nodes, walk
from toyc.languages.tree import Body, Procedure, Tree
from toyc.support.errors import Source, unknown


class Choice(NamedTuple):
    #: The name of the procedure that it starts at. None if it starts at its statements.
    first: str | None
    #: Has the user named it? Then the statements outside the procedures do not run.
    is_named: bool = False
    #: The names in those statements.
    named_elsewhere: frozenset[str] = frozenset()


class Entry(NamedTuple):
    tree: Tree
    #: The procedure of the source that it starts at, if any.
    first: Procedure | None
    is_named: bool
    #: The whole program as one procedure. None for a function of references, which is no program.
    main: Procedure | None
    others: list[Procedure]
    #: The references that it is given without a header to list them.
    given: References
    outliving: Outliving
    #: Each pointer among its inputs, with a global that it may lead to.
    aliases: Sequence[tuple[ast.Variable, ast.Variable]] = ()

    @property
    def has_header(self) -> bool:
        return self.first is not None

    @property
    def is_positional(self) -> bool:
        """Is it a function, whose inputs are known by their position?"""
        return bool(self.first and self.main and (self.main.signature.is_function or self.others))

    def in_text_order(self) -> list[Procedure]:
        """Labels are counted in this order. A program without a header comes last."""
        if not self.main:
            return self.others
        procedures = [*self.others, self.main]
        if self.main.ends:
            procedures.sort(key=lambda procedure: procedure.name.start_pos or 0)
        return procedures


def choose(source: Source, tree: Tree, name: str | None) -> tuple[Tree, Choice]:
    """`name` is that of `--entry`. Gives the tree without the statements that will not run."""
    names = [procedure.name.value for procedure in tree.procedures]
    outside = tree.body.root.statements
    statements = [statement for statement in outside if not _only_declares(statement)]
    if name is None:
        if statements or not names:
            return tree, Choice(None)
        return tree, Choice("main" if "main" in names else names[-1])
    if name not in names:
        raise source.error("--entry: " + unknown("function", name, names))
    left_out = Nodes(node for statement in statements for node in walk(statement))
    choice = Choice(name, True, frozenset(node.at.value for node in left_out.of(ast.Name)))
    declarations = ast.series(tree.body.root.at, *filter(_only_declares, outside))
    return replace(tree, body=Body(declarations)), choice


def _only_declares(statement: ast.Statement) -> bool:
    """The statements that fill `int a[] = {1, 2}` are a part of its declaration."""
    if type(statement) is ast.Series:
        return not statement.statements or statement.at.type == "DECLARE"
    return isinstance(statement, ast.Declaration | ast.StartOfBody)


def settle(tree: Tree, choice: Choice, kinds: Kinds, options: Options) -> Entry:
    if tree.linkage:
        return Entry(tree, None, False, None, [*tree.procedures], References([], []), Outliving())
    given = open_parts.given_references(tree, _named(tree, choice.first), kinds)
    tree = open_parts.sharing_with_open_calls(tree, given.inputs, kinds)
    first = _named(tree, choice.first)
    outliving = Outliving()
    if not first:
        signature = ast.Signature(tree.body.root.at.update(value="main"), (), ())
        program = Procedure(signature, tree.body)
        return Entry(tree, None, False, program, [*tree.procedures], given, outliving)

    is_called = any(call.callee is first.signature for call in tree.nodes.of(ast.FunctionCall))
    if not is_called:
        tree, first = _without_unused_argv(tree, first)
    others = [procedure for procedure in tree.procedures if procedure is not first]
    if not _is_a_program(tree, first.signature, kinds):
        return Entry(tree, first, choice.is_named, None, [*others, first], given, outliving)

    if first.name != "main" and not options.is_alone:
        is_to_verify = options.purpose is Purpose.VERIFY
        tree, outliving = take_outliving(tree, first, kinds, choice.named_elsewhere, is_to_verify)
        if not (first.signature.is_function or choice.is_named):
            outliving.private.clear()  # Its header lists all that it reads.
    if is_called or (tree.is_listing and first.name != "main"):
        main, others = _calling(first.signature, tree.body, kinds), [*tree.procedures]
    else:
        main = _after_the_declarations(first, tree.body, is_only=not others)
    pointers = [*(name.variable for name in main.signature.inputs), *outliving.inputs]
    aliases = [
        (pointer, variable)
        for pointer in pointers
        for variable in tree.in_reach
        if kinds.of(pointer).c_target == variable.c_type and variable in outliving.inputs
        if pointer not in outliving.first_values
    ]
    if aliases and options.purpose is Purpose.VERIFY:
        main = _with_a_choice_of(aliases, main)
    return Entry(tree, first, choice.is_named, main, others, given, outliving, aliases)


def _with_a_choice_of(
    aliases: Sequence[tuple[ast.Variable, ast.Variable]], main: Procedure
) -> Procedure:
    """It starts with `if (input) p = &g;` for each pointer p that may lead to the global g."""
    at, choices = main.name, list[ast.Statement]()
    for pointer, variable in aliases:
        is_chosen = ast.NonZero(at, ast.Open(at, [ast.number(0, at), ast.number(1, at)]))
        address = ast.AddressOf(at, ast.Name(at, variable))
        choices.append(
            ast.IfStatement(at, is_chosen, ast.Assignment(at, ast.Name(at, pointer), address))
        )
    return replace(main, body=Body(ast.series(at, *choices, main.body.root)))


def _named(tree: Tree, name: str | None) -> Procedure | None:
    return next((procedure for procedure in tree.procedures if procedure.name == name), None)


def _without_unused_argv(tree: Tree, first: Procedure) -> tuple[Tree, Procedure]:
    inputs = first.signature.inputs
    if not inputs or inputs[-1].at != "argv" or inputs[-1].variable in first.body.nodes.variables():
        return tree, first
    shorter = replace(first, signature=replace(first.signature, inputs=inputs[:-1]))
    procedures = [shorter if procedure is first else procedure for procedure in tree.procedures]
    return replace(tree, procedures=procedures), shorter


def _is_a_program(tree: Tree, first: ast.Signature, kinds: Kinds) -> bool:
    """If not, it is a function of references."""
    takes = {name.variable for name in first.inputs if kinds.of(name.variable).is_address}
    gives = {name.variable for name in first.results if kinds.of(name.variable).is_address}
    takes_arrays = (
        (first.name == "main" and not first.is_function)
        or tree.is_listing
        or (tree.is_valid_c and all(kinds.of(v).pointee is INT for v in takes))
        or any(name.at.type == "ARRAY" for name in first.inputs)
    )
    return gives <= takes and (takes_arrays or not takes)


def _after_the_declarations(first: Procedure, declarations: Body, is_only: bool) -> Procedure:
    """A main program for a procedure that nothing calls."""
    # Alone, `proc p(…) is` is only a header, and its entry and exit have no labels.
    is_labelled = any(end.labels for end in first.ends)
    is_header = is_only and not (first.signature.is_function or is_labelled)
    body = first.body
    if declarations.root.statements:
        body = Body(ast.series(first.name, declarations.root, body.root))
    return replace(first, body=body, ends=() if is_header else first.ends)


def _calling(callee: ast.Signature, declarations: Body, kinds: Kinds) -> Procedure:
    """A main program for a procedure that is also called from elsewhere."""
    at, listed = callee.name, (*callee.inputs, *callee.results)
    own = {
        name.variable: ast.Variable(name.variable.name, c_type=name.variable.c_type)
        for name in listed
    }
    kinds.assume_references([new for old, new in own.items() if kinds.of(old) is REF])
    inputs = [ast.Name(name.at, own[name.variable]) for name in callee.inputs]
    results = [ast.Name(name.at, own[name.variable]) for name in callee.results]
    call = ast.Perform(at, ast.FunctionCall(at, inputs, results, callee))
    signature = ast.Signature(at.update(value="main"), inputs, results)
    return Procedure(signature, Body(ast.series(at, declarations.root, call)))
