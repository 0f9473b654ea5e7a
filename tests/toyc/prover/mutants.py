"""Wrong results, made by one small edit to the IR, and whether the prover is fooled by them."""

import random
from itertools import count

import toyc
from passes.ir.expressions import Const, Op, Var, postorder, rewrite
from passes.ir.instructions import Branch, Jump
from passes.ir.operators import OPERATORS
from passes.ir.types import INT, wrap
from passes.ir.verifier import BrokenIR, verify
from passes.transforms.witness import Witness
from toyc.checker.trial import Reference
from toyc.kernel.equivalence.specification import Specification
from toyc.kernel.equivalence.theorem import Theorem
from toyc.prover.attempts import Validation
from toyc.support.limits import BRIEF_LIMITS
from toyc.workbench.fuzzer import GENERATORS

SWAPS = {"add": "sub", "sub": "add", "mul": "add", "div": "mul", "mod": "div", "lt": "le"}
SWAPS |= {"le": "lt", "gt": "ge", "ge": "gt", "eq": "le", "and": "or", "or": "and"}
SWAPS |= {"and-then": "and", "or-else": "or", "fadd": "fsub", "fmul": "fdiv", "flt": "fle"}


def change_a_node(function, choose):
    instr = choose.choice([i for i in function.instructions() if i.operands])
    old = new = choose.choice(postorder(choose.choice(instr.operands)))
    if isinstance(old, Op) and old.operator.name in SWAPS:
        new = Op(OPERATORS[SWAPS[old.operator.name]], *old.args)
    elif isinstance(old, Const) and old.type is INT:
        new = Const(wrap(old.value + choose.choice([1, -1])))
    elif isinstance(old, Var):
        new = choose.choice([var for var in function.variables() if var.type is old.type])
    function.replace({instr: [instr.map(lambda e: rewrite(e, lambda n: new if n is old else n))]})


def delete(function, choose):
    """In Bril this often leaves a read of an unassigned variable."""
    blocks = function.blocks.values()
    function.replace({choose.choice([i for block in blocks for i in block.body]): []})


def move_a_trap(function, choose):
    blocks = list(function.blocks.values())
    trapping = [(b, i) for b in blocks for i in b.body if any(e.can_trap for e in i.operands)]
    block, instr = choose.choice(trapping)
    target = choose.choice([block, *[b for b in blocks if block.name in b.successors]])
    if choose.random() < 0.5:
        block.body.remove(instr)
    target.body.insert(choose.randint(0, len(target.body)), instr.clone())


def lose_a_loop_or_an_arm(function, choose):
    block = choose.choice([b for b in function.blocks.values() if isinstance(b.terminator, Branch)])
    block.terminator = Jump(choose.choice(block.successors))


EDITS = [change_a_node, change_a_node, delete, move_a_trap, lose_a_loop_or_an_arm]


def mutants(seed):
    """A step of -O2 on a random program, with its result spoilt so that a run shows it."""
    choose, language = random.Random(seed), ["while", "bril"][seed % 2]
    program = toyc.parse(GENERATORS[language](seed, choose.choice([4, 7, 11])), language=language)
    stages = [("", program.module)]
    toyc.optimize(program, check=False, observer=lambda name, m: stages.append((name, m.copy())))
    position = choose.randrange(len(stages))
    (_, source), (step, result) = stages[max(position - 1, 0)], stages[position]
    with Reference(program.with_module(source), BRIEF_LIMITS) as reference:
        for edit in EDITS * 2:
            mutant = result.copy()
            try:
                edit(choose.choice([mutant.main, *mutant]), choose)
                verify(mutant)
            except (IndexError, BrokenIR):
                continue
            with reference.trial(program.with_module(mutant), 25, is_optimised=True) as trial:
                trial.explore(None, 25)
            if trial.verdict.mismatch:
                yield step, source, mutant, trial.verdict.mismatch.reason


def false_proofs(wanted, seeds=None):
    """The seeds of those among so many mutants that were proved, and the reasons of them all."""
    fooled, reasons = [], []
    for seed in seeds or count():
        for step, source, mutant, reason in mutants(seed):
            # Each witness in turn, and none: a false one must not help.
            witness = [None, *Witness][len(reasons) % (len(Witness) + 1)] if step else None
            validation = Validation(Specification.of(source))
            outcome = validation.attempt(step, source, mutant, witness=witness, share=0.1)
            if isinstance(outcome, Theorem):
                fooled.append(seed)
            reasons.append(reason)
        if len(reasons) >= wanted:
            return fooled, reasons
    return fooled, reasons
