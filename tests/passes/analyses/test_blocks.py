"""The analyses of basic blocks, against networkx and against their definitions by paths."""

import random
import re

import networkx
import pytest

import toyc
from tests.listings import (
    VARIABLES,
    block_graph,
    defined_and_used,
    instruction_graph,
    live_before,
    numbered,
    printed_by,
    random_listing,
    value_of,
)
from tests.support import cli, error_of

LISTINGS = [random_listing(seed) for seed in range(60)]


def answer(name, lines, **options):
    text = lines if isinstance(lines, str) else numbered(lines)
    return toyc.analyze(toyc.parse(text, language="tac"), name, **options).functions["main"]


def reachable(graph, root="B1"):
    return graph.subgraph({root} | networkx.descendants(graph, root))


def dominators_by_paths(graph, root, block):
    def avoidable(other):
        return other != root and networkx.has_path(
            graph.subgraph(set(graph) - {other}), root, block
        )

    return {other for other in graph if other == block or not avoidable(other)}


def test_blocks():
    for lines in LISTINGS:
        graph, found = block_graph(lines), answer("blocks", lines)
        assert {b: list(map(int, row["labels"])) for b, row in found.items()} == dict(
            graph.nodes(data="labels")
        )
        assert {(b, s) for b, row in found.items() for s in row["successors"]} == set(graph.edges)


@pytest.mark.parametrize("name", ["dominators", "post-dominators"])
def test_dominators(name):
    for lines in LISTINGS:
        graph, found = block_graph(lines), answer(name, lines)
        if name == "dominators":
            graph.add_edge("root", "B1")
        else:
            graph = graph.reverse()
            graph.add_edge("root", f"B{len(graph)}")
        graph = reachable(graph, "root")
        parents, frontiers = (
            networkx.immediate_dominators(graph, "root"),
            networkx.dominance_frontiers(graph, "root"),
        )
        assert set(found) == set(graph) - {"root"}
        for block, row in found.items():
            assert {"root", *row["dominators"]} == dominators_by_paths(graph, "root", block)
            assert (row["idom"] or "root", set(row["frontier"])) == (
                parents[block],
                frontiers[block],
            )


def test_the_iteration_for_dominators_ends_at_the_sets_of_the_tree():
    for lines in LISTINGS[:20]:
        solved = toyc.analyze(toyc.parse(numbered(lines), language="tac"), "dominators").solved[
            "main"
        ]
        for block, value in solved.state.values.items():
            assert set(solved.show(value)) == set(solved.answer[block]["dominators"])


def test_loops():
    verdicts = set()
    for lines in LISTINGS:
        graph, found = reachable(block_graph(lines)), answer("loops", lines)
        back = {(a, b) for a, b in graph.edges if b in dominators_by_paths(graph, "B1", a)}
        loops = {}
        for latch, header in back:
            inside = (
                networkx.ancestors(graph.subgraph(set(graph) - {header}), latch)
                if latch != header
                else ()
            )
            loops.setdefault(header, {header}).update({latch, *inside})
        assert set(map(tuple, found["back_edges"])) == back
        assert {loop["header"]: set(loop["blocks"]) for loop in found["loops"]} == loops
        forward = networkx.DiGraph(set(graph.edges) - back)
        assert found["reducible"] == networkx.is_directed_acyclic_graph(forward)
        verdicts.add(found["reducible"])
    assert verdicts == {True, False}


def test_liveness_by_block():
    for lines in LISTINGS:
        graph, live = block_graph(lines), live_before(lines)
        for block, row in answer("lv", lines, by="block").items():
            after = (live[graph.nodes[s]["labels"][0]] for s in graph[block])
            assert set(row["entry"]) == live[graph.nodes[block]["labels"][0]]
            assert set(row["exit"]) == set().union(*after)
            assert set(row["entry"]) == set(row["gen"]) | set(row["exit"]) - set(row["kill"])


def test_phis_stand_at_the_iterated_frontiers():
    for lines in LISTINGS:
        graph, live = reachable(block_graph(lines)).copy(), live_before(lines)
        expected = {block: set() for block in graph}
        graph.add_edge("root", "B1")
        frontiers = networkx.dominance_frontiers(graph, "root")
        for variable in VARIABLES:
            work = [
                b
                for b in expected
                for n in graph.nodes[b]["labels"]
                if lines[n - 1].startswith(f"{variable} =")
            ]
            for block in work:
                work += frontiers[block] - set(work)
                for join in frontiers[block]:
                    expected[join].add(variable)
        assert {b: set(own) for b, own in answer("ssa", lines)["phis"].items()} == expected
        for block, own in answer("ssa", lines, pruned=True)["phis"].items():
            assert set(own) == expected[block] & live[graph.nodes[block]["labels"][0]]


def printed_in_ssa(program, values):
    blocks, values = list(program), {f"{name}_0": value for name, value in values.items()}
    starts = {line["label"]: block for block in blocks for line in program[block]}
    before, block = None, blocks[0]
    while True:
        phis = [
            (re.findall(r"\w_\d+", n["text"]), n["from"]) for n in program[block] if not n["label"]
        ]
        values |= {names[0]: values[names[1 + sources.index(before)]] for names, sources in phis}
        following = f"B{int(block[1:]) + 1}"
        for text in (line["text"] for line in program[block] if line["label"]):
            if text.startswith("print"):
                return value_of(text[6:], values)
            if jump := re.fullmatch(r"(?:if (.*) )?goto \((\d+)\)", text):
                following = starts[jump[2]] if value_of(jump[1] or "1", values) else following
            else:
                target, value = text.split(" := ")
                values[target] = value_of(value, values)
        before, block = block, following


@pytest.mark.parametrize("pruned", [False, True])
def test_the_renamed_program_computes_the_same(pruned):
    choose, compared = random.Random(1), 0
    for lines in LISTINGS:
        program = answer("ssa", lines, pruned=pruned)["program"]
        targets = [
            n["text"].split()[0] for own in program.values() for n in own if ":=" in n["text"]
        ]
        assert len(targets) == len(set(targets))
        for _ in range(5):
            values = {name: choose.randint(-5, 5) for name in VARIABLES}
            if (expected := printed_by(lines, values)) is not None:
                compared += 1
                assert printed_in_ssa(program, values) == expected
    assert compared > 100


def test_interference():
    for lines in LISTINGS:
        graph, live = instruction_graph(lines), live_before(lines)
        expected = {frozenset((a, b)) for a in live[1] for b in live[1] if a != b}
        for number in graph:
            target, used = defined_and_used(lines[number - 1])
            after = set().union(*(live[n] for n in graph[number]))
            after -= used if re.fullmatch("[a-e] = [a-e]", lines[number - 1]) else set()
            expected |= {frozenset((target, x)) for x in after - {target} if target}
        found = answer("interference", lines, registers=2)
        assert set(map(frozenset, found["edges"])) == expected
        colours = found["colours"]
        assert set(colours.values()) <= {0, 1}
        assert set(colours) ^ set(found["spills"]) == set(found["variables"])
        assert all(colours.get(a, a) != colours.get(b, b) for a, b in found["edges"])


def test_a_program_with_its_variables_renamed_to_their_colours_is_proved_the_same():
    saved = 0
    for lines in LISTINGS[:15]:
        colours, inputs = answer("interference", lines)["colours"], sorted(live_before(lines)[1])
        source = f"func f({', '.join(inputs)})\n{numbered(lines)}endfunc"
        renamed = re.sub(r"\b[a-e]\b", lambda name, colours=colours: f"r{colours[name[0]]}", source)
        verdict = toyc.check(*(toyc.parse(text, language="tac") for text in (source, renamed)))
        assert verdict.proof.status == "proved", source
        saved += len(colours) - len(set(colours.values()))
    assert saved


def test_the_sets_of_lazy_code_motion():
    text = "if p < 0 goto L\nx = a + b\ngoto M\nL: x = 1\nM: y = a + b\nprint x, y"
    found = answer("lcm", text)
    having = {name: [b for b, row in found.items() if row[name]] for name in found["B1"]}
    assert having["earliest"] == ["B1"]
    assert having["latest"] == having["insert"] == ["B2", "B3→B4"]
    assert having["replace"] == ["B2", "B4"]


def test_code_motion_by_the_sets_leaves_no_use_without_a_value_and_no_path_worse():
    replaced = 0
    for lines in (random_listing(seed, loops=False) for seed in range(40)):
        found, graph = answer("lcm", lines, by="block"), networkx.DiGraph()
        for a, b in reachable(blocks := block_graph(lines)).edges:
            networkx.add_path(graph, [a, f"{a}→{b}", b] if f"{a}→{b}" in found else [a, b])
        for path in networkx.all_simple_paths(graph, "B1", f"B{len(blocks)}") if graph else ():
            held, saved = set(), 0
            for row in map(found.get, path):
                held |= set(row["insert"])
                assert held >= set(row["replace"])
                held -= set(row["kill"])
                saved += len(row["replace"]) - len(row["insert"])
            assert saved >= 0
            replaced += saved
    assert replaced


def test_a_dag_shares_equal_values_and_a_store_kills_loads():
    dag = answer("dag", "m = p * q\nn = r - m\np = p * q\ns = q * p\nu = r - p")["B1"]
    assert [n["names"] for n in dag["nodes"] if n["operands"]] == [["m", "p"], ["n", "u"], ["s"]]
    assert answer("dag", "x = a[i]\nb[j] = 1\ny = a[i]")["B1"]["redundant"] == ["3"]
    assert answer("dag", "x = a[i]\na[j] = 1\ny = a[i]")["B1"]["redundant"] == []
    assert answer("dag", "x = a[i]\n*p = 1\ny = a[i]")["B1"]["redundant"] == []


def test_the_nodes_of_a_dag_have_the_values_of_their_names():
    for lines in LISTINGS:
        lines = [line for line in lines if " = " in line]
        values, computed = dict(zip(VARIABLES, (3, -5, 7, 11, 2))), {}
        for node in answer("dag", lines)["B1"]["nodes"]:
            operands = [f"({computed[n]})" for n in node["operands"]]
            computed[node["number"]] = value = value_of(
                node["text"].join(operands) or node["text"].removesuffix("_0"), values
            )
            assert all(printed_by([*lines, f"print {x}"], values) == value for x in node["names"])


def test_uninitialised_variables_have_a_path_from_the_start_without_a_definition():
    for lines in LISTINGS:
        graph, found = instruction_graph(lines), answer("uninitialised", lines)
        for variable in set(re.findall(r"\b[a-e]\b", " ".join(lines))):
            clear = graph.edge_subgraph(
                (a, b) for a, b in graph.edges if defined_and_used(lines[a - 1])[0] != variable
            )
            expected = {1} | (networkx.descendants(clear, 1) if 1 in clear else set())
            assert {int(n) for n, row in found.items() if variable in row["entry"]} == expected


def test_signs():
    text = "a = 2\nb = 0 - a\nc = a * b\nif p < 0 goto L\nc = 0\nL: print c"
    assert answer("sign", text, integers="unbounded")["6"]["entry"] == ["a=+", "b=-", "c={-,0}"]
    assert "p={0,+}" in answer("sign", text)["5"]["entry"]
    assert "p={0,+}" not in answer("sign", text, all_branches=True)["5"]["entry"]


def test_no_run_contradicts_a_sign():
    choose, known = random.Random(2), 0
    for lines in LISTINGS:
        facts = answer("sign", lines)[str(len(lines))]["entry"]
        for name, _, signs in (fact.partition("=") for fact in facts):
            values = {
                x: choose.randint(-3, 3) if x in live_before(lines)[1] else 0 for x in VARIABLES
            }
            value = printed_by([*lines[:-1], f"print {name if signs else 0}"], values)
            assert value is None or "-0+"[(value >= 0) + (value > 0)] in signs
            known += value is not None
    assert known > 10


def test_all_branches_keeps_what_a_test_rules_out():
    text = "x = 1\nif x > 0 goto L\nx = 2\nL: print x"
    assert answer("const", text)["4"]["entry"] == ["x=1"]
    assert answer("const", text, all_branches=True)["4"]["entry"] == []


def test_the_meet_over_all_paths():
    text = "if p < 0 goto L\nx = 1\ny = 2\ngoto M\nL: x = 2\ny = 1\nM: z = x + y"
    last = list(answer("const", text, mop=True).values())[-1]
    assert (last["exit"], last["mop_exit"]) == ([], ["z=3"])
    for lines in (random_listing(seed, loops=False) for seed in range(15)):
        lines = [line for line in lines if not line.startswith("goto")]
        lines += ["print b"] * (14 - len(lines))
        for name in ("rd", "vb"):  # These distribute.
            assert all(r["entry"] == r["mop_entry"] for r in answer(name, lines, mop=True).values())


def test_the_meet_over_all_paths_has_limits():
    assert "infinitely many" in error_of(answer, "const", "L: x = x + 1\ngoto L", mop=True)
    many = "".join(f"x{n} = 0\nif p{n} < 0 goto L{n}\nx{n} = 1\nL{n}:\n" for n in range(14))
    assert "its limit is 4,096" in error_of(answer, "const", many + "print p0", mop=True)


def test_bits_and_rounds(write):
    file = write("a.tac", "1: i = 0\n2: i = i + 1\n3: if i < n goto 2\n4: print i")
    found = cli(
        "analyze", "rd", file, "--by=block", "--bits", "--rounds", "--defined=none", "--json"
    ).json
    assert found["bits"]["main"]["order"] == ["(i,1)", "(i,2)"]
    assert found["bits"]["main"]["rows"]["B2"] == {
        "gen": "01",
        "kill": "11",
        "entry": "11",
        "exit": "01",
    }
    at_the_loop = [values["entry(B2)"] for values in found["rounds"]["main"]]
    assert at_the_loop == [[], ["(i,1)"], ["(i,1)", "(i,2)"], ["(i,1)", "(i,2)"]]


@pytest.mark.parametrize(
    "words",
    [
        "ud --by block",
        "const --bits",
        "ssa --mop",
        "lv --pruned",
        "lv --registers 2",
        "lv --rounds --solver lifo",
    ],
)
def test_an_option_that_does_not_apply_is_refused(write, words):
    done = cli("analyze", *words.split(), write("a.tac", "x = 1"))
    assert done.status == 2
    assert words.split()[1] in done.err
