"""Reading takes linear work. It is counted in calls, which do not depend on the machine."""

import cProfile

import pytest

import toyc

MAIN = "int main(int x) { PARTS return x; }"
#: By the name of a file, its text and the part that is repeated in it.
SHAPES = {
    "functions.c": ("PARTS", "int f#(int x) { return x; }"),
    "open_functions.c": (MAIN, "void f#(void); f#();"),
    "locals.c": (MAIN, "int v# = x;"),
    "labels.tac": ("PARTS", "L#: if x < # goto L#"),
    "edges.cfg": ("PARTS", "A# -> B#"),
}


def calls_to_read(path):
    with cProfile.Profile() as profile:
        toyc.load(path)
    return sum(entry.callcount for entry in profile.getstats())


@pytest.mark.parametrize("name", SHAPES)
def test_four_times_the_text_takes_four_times_the_calls(write, name):
    def file_of(count):
        whole, part = SHAPES[name]
        parts = "".join(part.replace("#", str(n)) + "\n" for n in range(count))
        return write(name, whole.replace("PARTS", parts))

    toyc.load(file_of(1))  # The first reading also builds the parser.
    assert calls_to_read(file_of(400)) < 4.2 * calls_to_read(file_of(100))
