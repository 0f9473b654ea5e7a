"""Measures the speed targets, each as a ratio of two whole processes run in turn.

python tests/benchmarks/speed.py [NAME…]
"""

import argparse
import json
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from shapes import SHAPES, listing, ring

import toyc
from toyc.execution.plain import plain_module

ROOT = Path(__file__).resolve().parents[2]
LARGE = ROOT.parent / "shared" / "large"
TOYC = [sys.executable, "-m", "toyc"]
UNPROVED = [*TOYC, "-O", "--no-prove"]
# An installed package has its bytecode at hand.
ENVIRONMENT = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}

LLVM_O2 = """
import sys, llvmlite.binding as llvm
llvm.initialize_native_target()
machine = llvm.Target.from_default_triple().create_target_machine(opt=2)
module = llvm.parse_assembly(open(sys.argv[1]).read())
builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=2))
builder.getModulePassManager().run(module, builder)
"""
TABLES = ["blocks", "dominators", "post-dominators", "loops", "ssa", "ssa --pruned", "interference"]
TABLES += ["lcm", "dag", "sign", "uninitialised", "lv --by block --bits --rounds", "rd --by block"]
HOT_LOOP = "proc hot(val n, res s) is while n > 0 do (s := (s * 31 + n) mod 1000003; n := n - 1)"
COMPILATIONS = """
import sys, toyc
for n in range(int(sys.argv[1])):
    toyc.run(toyc.parse(f"p := new(2); p[1] := x + {n}; print p[1]"), [1])
"""


def run(command):
    """The seconds that a process took, and its peak memory in megabytes, and its processor time."""
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    started = time.perf_counter()
    process = subprocess.Popen(list(map(str, command)), env=ENVIRONMENT, **quiet)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {command}")
    return time.perf_counter() - started, usage.ru_maxrss / 1024, usage.ru_utime + usage.ru_stime


def ratio(what, target, above, below, repeats):
    """The medians of runs that alternate, so that a change in the machine's load hits both."""
    pairs = [(run(above), run(below)) for _ in range(repeats)]
    a, b = (statistics.median(pair[side][0] for pair in pairs) for side in (0, 1))
    peak = max(pair[0][1] for pair in pairs)
    processor = statistics.median(pair[0][2] for pair in pairs)
    details = f"{a:.2f} s / {b:.2f} s; {processor:.2f} s of processor, {peak:.0f} MB"
    print(f"{what:<44} {a / b:7.2f} ({details})  target {target}", flush=True)


def saved(path, text):
    path.write_text(text, encoding="utf-8")
    return path


def llvm(folder):
    module = saved(folder / "10k.ll", plain_module(toyc.load(LARGE / "10k.w").module)[0])
    rival = [sys.executable, "-c", LLVM_O2, module]
    ratio("--no-prove on 10k.w / LLVM -O2", "<= 0.5", [*UNPROVED, LARGE / "10k.w"], rival, 5)


def scaling(folder):
    large, small = ([*UNPROVED, LARGE / name] for name in ("100k.w", "10k.w"))
    ratio("--no-prove on 100k.w / 10k.w", "<= 13, 1500 MB", large, small, 1)


def shapes(folder):
    for name, generate in SHAPES.items():
        large, small = (
            [*UNPROVED, saved(folder / f"{size}-{name}", generate(size))]
            for size in (40_000, 4_000)
        )
        ratio(f"--no-prove on {name}, 40,000 / 4,000", "<= 13, 2000 MB", large, small, 1)


def chain(folder):
    def loop(length):
        copies = "".join(f"x{n} := x{n + 1};\n" for n in range(length))
        text = f"proc f(val n, res x0) is while n > 0 do ({copies} x{length} := 1; n := n - 1)"
        return [*TOYC, "-O", saved(folder / f"{length}.w", text)]

    ratio("-O on 2,000 / 200 copies round a loop", "<= 13", loop(2000), loop(200), 3)


def proofs(folder):
    slow = LARGE.parent / "cases" / "slow"
    paths = [slow / "20_loops.w", slow / "60_loops.w", LARGE / "1k.w", LARGE / "10k.w"]
    for path, target, repeats in zip(paths, (2, 2, 2, 3), (3, 3, 3, 1), strict=True):
        plain = [*TOYC, "-O", path]
        what = f"-O / --no-prove on {path.name}, {proof_status(plain)}"
        ratio(what, f"<= {target}", plain, [*plain, "--no-prove"], repeats)
    many, few = ([*TOYC, "-O", saved(folder / f"{n}.w", loops(n))] for n in (200, 20))
    ratio(f"-O on 200 / 20 loops, {proof_status(many)}", "<= 13", many, few, 1)


def proof_status(command):
    words = [*map(str, command), "--json"]
    done = subprocess.run(words, env=ENVIRONMENT, capture_output=True, text=True, check=True)
    return json.loads(done.stdout)["check"]["proof"]["status"]


def loops(count):
    """The twenty loops of `20_loops.w`, again and again."""
    text = (LARGE.parent / "cases" / "slow" / "20_loops.w").read_text(encoding="utf-8")
    return ";\n".join([text.strip()] * (count // 20))


def spread(folder):
    paths = sorted((LARGE.parent / "bril" / "benchmarks").rglob("*.bril"))
    for options in ([], ["--no-prove"]):
        seconds = {path.stem: run([*TOYC, "-O", path, *options])[0] for path in paths}
        slowest, median = max(seconds, key=seconds.get), statistics.median(seconds.values())
        what = " ".join(["the slowest / median benchmark", *options])
        details = f"{seconds[slowest]:.2f} s for {slowest} / {median:.2f} s"
        print(f"{what:<44} {seconds[slowest] / median:7.2f} ({details})  target <= 5", flush=True)


def kernels(folder):
    """On one core too, since Windows and macOS prove in the process that optimises."""
    paths = sorted((LARGE.parent / "polybench").rglob("*.bril"))
    small, cores = [*TOYC, "-O", ROOT / "programs" / "primes.w"], os.sched_getaffinity(0)
    for allowed in cores, {min(cores)}:
        os.sched_setaffinity(0, allowed)
        pairs = {path.stem: (run(small)[0], run([*TOYC, "-O", path])[0]) for path in paths}
        unit = statistics.median(pair[0] for pair in pairs.values())
        ratios = {name: pair[1] / unit for name, pair in pairs.items()}
        slowest, what = (
            max(ratios, key=ratios.get),
            f"-O on a kernel / primes.w, {len(allowed)} cores",
        )
        details = f"the median; {ratios[slowest]:.1f} for {slowest}; primes.w {unit:.2f} s"
        print(f"{what:<44} {statistics.median(ratios.values()):7.2f} ({details})  target <= 8, 14")
    os.sched_setaffinity(0, cores)
    print("  proofs:", *sorted({proof_status([*TOYC, "-O", path]) for path in paths}))


def random_programs(folder):
    count, languages = 2000, ["while", "bril", "tac"]
    fuzzing = toyc.fuzz("O2", count=count, seed=100_000, jobs=2, languages=languages)
    findings, unproved = list(fuzzing), fuzzing.unproved
    what, details = "random programs proved, in %", f"{len(unproved)} of {count} are not"
    share = 100 * (1 - len(unproved) / count)
    print(f"{what:<44} {share:7.2f} ({details}; {len(findings)} findings)  target >= 99.9")


def tables(folder):
    """Each beside the growth of what it prints, which for some is quadratic."""
    files = [saved(folder / f"{size}.tac", listing(size)) for size in (10_000, 1_000)]
    for words in TABLES:
        large, small = (
            [*TOYC, "analyze", *words.split(), file, "-o", file.with_suffix(".txt")]
            for file in files
        )
        ratio(f"{words}, 10,000 / 1,000", "<= 13", large, small, 1)
        sizes = [file.with_suffix(".txt").stat().st_size for file in files]
        print(f"{'  what it prints':<44} {sizes[0] / sizes[1]:7.2f}")


def octagon(folder):
    """200 statements on 20 variables. The time of the solver alone, in this process."""
    choose, lines = random.Random(0), []
    for _ in range(20):
        x, y, z, w = (f"v{n}" for n in choose.sample(range(20), 4))
        lines += [f"{x} := 0; {y} := rand(0, 50); {z} := {y} + 3; {w} := {z} - {x}"]
        lines += [f"while {x} < {y} do ({x} := {x} + 1; if {w} > {z} then {w} := {w} - 1"]
        lines[-1] += f" else {w} := {x} + 2); print {w}"
    program = toyc.parse(";".join(lines))
    a, b = (
        min(toyc.analyze(program, name).solved["main"].seconds for _ in range(5))
        for name in ("octagon", "interval")
    )
    print(f"{'octagon / interval':<44} {a / b:7.2f} ({a:.3f} s / {b:.3f} s)  target <= 10")
    many, few = (
        toyc.analyze(toyc.parse(ring(size)), "octagon").solved["main"].seconds for size in (80, 20)
    )
    print(f"{'octagon on a ring of 80 / of 20':<44} {many / few:7.2f} ({many:.3f} s / {few:.3f} s)")


def startup(folder):
    imports = [sys.executable, "-c", "import lark, llvmlite.binding"]
    for name in ("primes.w", "bubble_sort.w"):
        run(small := [*TOYC, "-O", ROOT / "programs" / name])
        ratio(f"-O on {name} / importing the libraries", "<= 3", small, imports, 21)


def jit(folder):
    hot = [*TOYC, "run", saved(folder / "hot.w", HOT_LOOP), 3_000_000]
    ratio("interpreter / JIT on a hot loop", ">= 100", [*hot, "--engine", "interp"], hot, 1)


def memory(folder):
    few, many = (run([sys.executable, "-c", COMPILATIONS, count])[1] for count in (500, 5000))
    what = "peak memory, 5,000 / 500 compilations"
    print(f"{what:<44} {many / few:7.2f} ({many:.0f} MB / {few:.0f} MB)  target about 1")


def main():
    benchmarks = {
        f.__name__: f
        for f in (
            llvm,
            scaling,
            shapes,
            chain,
            proofs,
            spread,
            kernels,
            random_programs,
            tables,
            octagon,
            startup,
            jit,
            memory,
        )
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="|".join(benchmarks))
    for name in parser.parse_args().names or benchmarks:
        if name not in benchmarks:
            parser.error(f"there is no benchmark {name}")
        if name in ("llvm", "scaling", "proofs", "spread", "kernels") and not LARGE.is_dir():
            print(f"{name}: skipped, as there is no folder {LARGE}")
            continue
        with tempfile.TemporaryDirectory() as folder:
            benchmarks[name](Path(folder))


if __name__ == "__main__":
    main()
