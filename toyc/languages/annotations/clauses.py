"""An annotation as its tokens, and as the clauses that it consists of."""

from __future__ import annotations

from typing import NamedTuple

from lark import Token, Tree

#: The type of the token that stands for an annotation. Its text is that one's number.
ANNOTATION = "ANNOTATION"
#: The kinds of clause besides those of the IR. They list what may change.
ASSIGNS, LOOP_ASSIGNS = "assigns", "loop assigns"
OF_LOOPS = ("invariant", "variant", LOOP_ASSIGNS)
OF_FUNCTIONS = ("precondition", "postcondition", ASSIGNS)
#: The kind of `complete behaviors` and `disjoint behaviors`. They are asserted after the
#: `requires`.
COVERAGE = "coverage"
RESULT = "\\result"
BEFORE_ITS_LOOP = "an invariant, a variant or `loop assigns` must stand just before its loop"


class Written(NamedTuple):
    """The tokens of one annotation. The last only says where it ends."""

    tokens: list[Token]
    #: Is it `{ … }`, rather than a comment?
    is_in_braces: bool = False
    #: Does it stand between the test of a loop and its `do`?
    follows_a_test: bool = False


class Clause(NamedTuple):
    kind: str
    at: Token
    #: As the grammar has it. For `assigns`, its children are the places that may change.
    formula: Tree[Token]
    #: As the user has written it.
    text: str
    #: In a behaviour, the clause applies only if this held at the start of the function.
    guard: Tree[Token] | None = None

    def names(self) -> list[Token]:
        """The names that no quantifier binds, each once."""
        found: dict[Token, None] = {}
        work = [(tree, frozenset[str]()) for tree in (self.formula, self.guard) if tree]
        while work:
            tree, bound = work.pop()
            if tree.data == "name" and tree.children[0] not in bound:
                found |= dict.fromkeys(tree.scan_values(bool))
            if tree.data == "quantified":
                binders = (part for part in tree.children[1:-1] if isinstance(part, Tree))
                bound |= {str(binder.children[-1]) for binder in binders}
            work += [(part, bound) for part in reversed(tree.children) if isinstance(part, Tree)]
        return list(found)
