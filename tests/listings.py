"""Random three-address code, and a reading of it that shares nothing with toyc."""

import random
import re

import networkx

VARIABLES, ARRAYS = "abcde", "uv"


def random_listing(seed, length=14, arrays=False, loops=True):
    """Its instructions. Jumps go anywhere, so some graphs are irreducible."""
    choose, lines = random.Random(seed), []
    for number in range(1, length):
        x, y, z = choose.choices(VARIABLES, k=3)
        target = choose.randint(1 if loops else number + 1, length)
        forms = [f"{x} = {y} {choose.choice('+-*')} {z}"] * 3 + [f"{x} = a + b", f"{x} = {y}"]
        forms += [f"{x} = {choose.randint(0, 3)}", *[f"if {x} < {y} goto ({target})"] * 2]
        forms += [f"goto ({target})"] * (number % 4 == 0)
        cell = f"{choose.choice(ARRAYS)}[{choose.choice('01ab')}]"
        forms += [f"{x} = {cell}", f"{cell} = {x}", f"{x} = u[0]", "*p = c", "d = *p"] * arrays
        lines.append(choose.choice(forms))
    return [*lines, "print a"]


def numbered(lines):
    return "".join(f"({number}) {line}\n" for number, line in enumerate(lines, start=1))


def instruction_graph(lines):
    graph = networkx.DiGraph()
    graph.add_nodes_from(range(1, len(lines) + 1))
    for number, line in enumerate(lines, start=1):
        if jump := re.search(r"goto \((\d+)\)", line):
            graph.add_edge(number, int(jump[1]))
        if not line.startswith("goto") and number < len(lines):
            graph.add_edge(number, number + 1)
    return graph


def block_graph(lines):
    """By the method of leaders. Each node has its `labels`."""
    fine, leaders = instruction_graph(lines), {1}
    for number, line in enumerate(lines, start=1):
        leaders |= {number + 1, *fine[number]} if "goto" in line else set()
    graph, block_of = networkx.DiGraph(), {}
    for number in fine:
        if number in leaders:
            graph.add_node(block := f"B{len(graph) + 1}", labels=[])
        graph.nodes[block]["labels"].append(number)
        block_of[number] = block
    for block, labels in graph.nodes(data="labels"):
        graph.add_edges_from((block, block_of[target]) for target in fine[labels[-1]])
    return graph


def defined_and_used(line):
    target, is_assignment, value = line.partition(" = ")
    return (target if is_assignment else None), set(re.findall(r"\b[a-e]\b", value or line))


def live_before(lines):
    """By label: the variables with a path to a use that passes no definition."""
    graph, live = instruction_graph(lines), {n: set() for n in range(1, len(lines) + 1)}
    for variable in VARIABLES:
        work = [n for n in live if variable in defined_and_used(lines[n - 1])[1]]
        for number in work:
            live[number].add(variable)
            work += [
                n
                for n in graph.pred[number]
                if n not in work and defined_and_used(lines[n - 1])[0] != variable
            ]
    return live


def value_of(text, values):
    result = eval(text, {}, values)
    return (result + 2**63) % 2**64 - 2**63


def printed_by(lines, values, fuel=200):
    """None if it runs for too long."""
    values, number = dict(values), 1
    for _ in range(fuel):
        line, number = lines[number - 1], number + 1
        if line.startswith("print"):
            return value_of(line[6:], values)
        if jump := re.fullmatch(r"(?:if (.*) )?goto \((\d+)\)", line):
            number = int(jump[2]) if value_of(jump[1] or "1", values) else number
        else:
            target, value = line.split(" = ")
            values[target] = value_of(value, values)
    return None
