"""Textbook examples, as arrays of parents."""

from passes.solvers.union_find import UnionFind


def parents(partition):
    return [partition.parent.get(element, element) for element in range(8)]


def test_the_smaller_tree_goes_below_the_larger():
    partition = UnionFind()
    for a, b in [(1, 0), (1, 3), (3, 2), (7, 5), (5, 6), (4, 7)]:
        partition.union(a, b)
    assert parents(partition)[4:] == [7, 7, 7, 7]
    assert [partition.find(element) for element in range(8)] == [1] * 4 + [7] * 4


def test_find_compresses_the_path():
    partition = UnionFind()
    partition.parent = {0: 5, 2: 3, 3: 1, 4: 7, 5: 7, 6: 5, 7: 3}
    assert partition.find(6) == 1
    assert parents(partition) == [5, 1, 3, 1, 7, 1, 1, 1]


def test_a_preferred_element_becomes_the_root_of_a_larger_class():
    partition = UnionFind(preferred=str.isalpha)
    partition.union("x[]", "y[]")
    assert partition.union("x[]", "z") == "z"
