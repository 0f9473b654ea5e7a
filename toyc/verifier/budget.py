"""What a search may ask of z3, in z3's own steps. So no verdict depends on the machine's speed."""

from __future__ import annotations

import z3

#: These take about as long as so many steps: to set a question up, to add a candidate to it, and
#: to make the formula of a candidate in one state.
QUESTION, ASSUMPTION, FORMULA = 4000, 150, 800


class Budget:
    def __init__(self, steps: int) -> None:
        self.left = steps

    def check(self, solver: z3.Solver, *assumptions: z3.BoolRef) -> z3.CheckSatResult:
        if self.left <= 0:
            return z3.unknown
        before = _steps_so_far(solver)
        try:
            return solver.check(*assumptions)
        except z3.Z3Exception:
            return z3.unknown
        finally:
            self.left -= QUESTION + ASSUMPTION * len(assumptions) + _steps_so_far(solver) - before


def _steps_so_far(solver: z3.Solver) -> int:
    statistics = solver.statistics()
    is_counted = "rlimit count" in statistics.keys()  # noqa: SIM118
    return int(statistics.get_key_value("rlimit count")) if is_counted else 0
