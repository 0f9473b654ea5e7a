"""What is known along one path, and what follows from it."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from toyc.kernel.equivalence.arithmetic import Arithmetic
from toyc.kernel.equivalence.memory import HeapTerms, history
from toyc.kernel.equivalence.terms import CELLS, INT, Term, by_age

#: How hard to try: look facts up; also rewrite with the known equations; also ask the solver.
LOOK_UP, REWRITE, SOLVE = range(3)


class Knowledge:
    def __init__(self, terms: HeapTerms, arithmetic: Arithmetic, effort: int) -> None:
        self.terms, self.arithmetic, self.effort = terms, arithmetic, effort
        #: The truth of tests that do not start with `not`, in the order of learning.
        self.truths: dict[Term, bool] = {}
        #: Do the facts contradict each other, so that no run takes this path?
        self.is_infeasible = False
        #: The conjunctions that are false, which more facts may simplify.
        self._clauses: tuple[Term, ...] = ()
        #: What `truths` leave of each conjunction seen. Nested tests share many of their parts.
        self._rests: dict[Term, Term] = {}
        #: The known equations, each solved for an atom.
        self._solved: dict[Term, Term] = {}
        #: The facts that are also known in a rewritten form.
        self._superseded: frozenset[Term] = frozenset()
        self._rewrite: Callable[[Term], Term] | None = None

    def copy(self) -> Knowledge:
        twin = object.__new__(Knowledge)
        twin.__dict__ = self.__dict__ | {"truths": self.truths.copy()}
        return twin

    def given(self, tests: Iterable[Term]) -> Knowledge:
        twin = self.copy()
        for test in tests:
            twin.assume(test)
        return twin

    @property
    def facts(self) -> list[Term]:
        return [test if truth else self.terms.negation(test) for test, truth in self.truths.items()]

    def assume(self, fact: Term) -> None:
        work = [fact]
        while work and not self.is_infeasible:
            fact = self._looked_up(work.pop())
            truth, test = (False, fact.args[0]) if fact.op == "not" else (True, fact)
            if test.op == "constant":
                self.is_infeasible = not test.data
            elif truth and test.op == "and":
                work += reversed(test.args)
            else:
                self.truths[test], self._rests = truth, {}
                work += self._consequences(test, truth)

    def _consequences(self, test: Term, truth: bool) -> list[Term]:
        terms, found = self.terms, []
        if test.op == "and":
            self._clauses += (test,)
        for clause in self._clauses:
            rest = self._rest_of(clause)
            if rest is not clause:
                self._clauses = tuple([other for other in self._clauses if other is not clause])
                found.append(terms.negation(rest))
        if self.effort == LOOK_UP:
            return found
        if (
            test.op == "less"
            and not truth
            and self.truths.get(terms.less(*test.args[::-1])) is False
        ):
            found.append(terms.equal(*test.args))
        rewritten = self.rewritten(test)
        if truth and rewritten.op in ("zero", "same") and self._solve(rewritten):
            current = [fact for fact in self.facts if fact not in self._superseded]
            changed = {old: new for old in current if (new := self.rewritten(old)) is not old}
            self._superseded = self._superseded.union(changed)
            found += changed.values()
        elif rewritten is not test:
            found.append(rewritten if truth else terms.negation(rewritten))
        return found

    def _solve(self, equation: Term) -> bool:
        """From now on, rewrite one atom of the equation to what that says it is."""
        terms = self.terms
        if equation.op == "same":
            options = [(new, old) for new, old in (equation.args[::-1], equation.args)]
        else:
            total, parts = equation.args[0], terms.polynomial(equation.args[0])
            units = [m for m in sorted(parts, key=by_age, reverse=True) if parts[m] in (1, -1)]
            options = [(m, terms.add(m, total, -parts[m])) for m in units]
        for atom, value in options:
            replace = terms.substitution({atom: value})
            if atom.op != "constant" and replace(value) is value:
                self._solved = {old: replace(new) for old, new in self._solved.items()} | {
                    atom: value
                }
                self._rewrite = terms.substitution(self._solved)
                return True
        return False

    def rewritten(self, term: Term) -> Term:
        """A term of the same value, without the atoms that equations have been solved for."""
        return self._rewrite(term) if self._rewrite else term

    def simplified(self, test: Term) -> Term:
        """A test of the same value on this path. The solver is not asked."""
        test = self._looked_up(test)
        return self._looked_up(self._rewrite(test)) if self._rewrite else test

    def _looked_up(self, test: Term) -> Term:
        terms, truths = self.terms, self.truths
        if (truth := truths.get(test)) is not None:
            return terms.truth(truth)
        if test.op == "not":
            return terms.negation(self._looked_up(test.args[0]))
        if test.op == "and":
            rest = self._rest_of(test)
            return terms.truth(truths[rest]) if rest in truths else rest
        if test.op == "less" and truths:
            is_greater = truths.get(terms.less(*test.args[::-1]))
            if is_greater:
                return terms.false
            if is_greater is False and truths.get(terms.equal(*test.args)) is False:
                return terms.true
        return test

    def _rest_of(self, conjunction: Term) -> Term:
        if conjunction not in self._rests:
            self._rests[conjunction] = self.terms.all(map(self._looked_up, conjunction.args))
        return self._rests[conjunction]

    def load(self, cells: Term, address: Term) -> Term:
        terms, block = self.terms, self.terms.base_and_offset(address)[0]

        def is_blank(earlier: Term) -> bool:
            return self.truths.get(terms.is_blank(earlier, block), False)

        return terms.load(cells, address, is_blank if block.op == "block" else None)

    def holds(self, goal: Term) -> bool:
        if self.is_infeasible or (goal := self.simplified(goal)) is self.terms.true:
            return True
        return self.effort >= SOLVE and self.arithmetic.implies(self.facts, goal)

    def are_equal(self, a: Term, b: Term) -> bool:
        if a is b or self.is_infeasible:
            return True
        if a.sort != b.sort:
            return False
        a, b = self.rewritten(a), self.rewritten(b)
        if a.sort == CELLS:
            # Two arrays that stem from one are equal if they agree wherever either was stored to.
            (root, stores), (other_root, other_stores) = history(a), history(b)
            load = self.load
            if root is other_root and all(
                load(a, p) is load(b, p) for p, _ in stores + other_stores
            ):
                return True
        if self.effort == LOOK_UP and a.sort == INT:
            return False
        return self.holds(self.terms.equal(a, b))
