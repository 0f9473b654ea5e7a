"""Graph algorithms against their definitions, on random graphs."""

import random
from itertools import pairwise, permutations

import pytest

from passes.solvers.graph_algorithms import SpanningForest, strong_components


@pytest.fixture(scope="module")
def graphs():
    def graph(choose):
        nodes = range(choose.randint(2, 6))
        return {node: choose.sample(nodes, choose.randint(0, 2)) for node in nodes}

    return [graph(random.Random(seed)) for seed in range(300)]


def reachable(graph, start):
    found = [start]
    for node in found:
        found += [successor for successor in graph[node] if successor not in found]
    return set(found)


def test_components_are_the_classes_of_mutual_reach_in_topological_order(graphs):
    for graph in graphs:
        number = {node: n for n, nodes in enumerate(strong_components(graph)) for node in nodes}
        for a, b in permutations(graph, 2):
            there, back = b in reachable(graph, a), a in reachable(graph, b)
            assert (number[a] == number[b]) == (there and back)
            assert not there or number[a] <= number[b]


def test_edge_kinds_follow_from_ancestry(graphs):
    for graph in graphs:
        forest = SpanningForest(graph)
        tree = {node: [n for n in graph if forest.parent[n] == node] for node in graph}
        assert sorted(forest.order) == list(graph)
        for a, b in [(n, successor) for n in graph for successor in graph[n]]:
            conditions = {
                "back": a in reachable(tree, b),
                "tree": b in tree[a],
                "forward": b in reachable(tree, a),
                "cross": True,
            }
            assert forest.edge_kind(a, b) == next(k for k, holds in conditions.items() if holds)


def test_loop_depth_is_the_most_back_edges_on_a_cycle_free_path(graphs):
    for graph in graphs[:100]:
        forest = SpanningForest(graph)
        paths = [p for n in graph for p in permutations(graph, n + 1)]
        counts = [
            sum(forest.edge_kind(a, b) == "back" for a, b in pairwise(path))
            for path in paths
            if all(b in graph[a] for a, b in pairwise(path))
        ]
        assert forest.loop_depth() == max(counts)
