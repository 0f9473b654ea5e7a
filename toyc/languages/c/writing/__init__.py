"""From the IR to C that a person wants to read, and that has no error which the IR lacks.

The IR has flow graphs, 64-bit integers and globals that are passed as pointers. C has statements,
a type for each variable, and rules that convert operands. A function gets there in four steps:

1. `preparing` puts globals, returns and calls back into the places that C has for them.
2. `variables` gives each variable a name, and the narrowest type that holds all its values.
3. `shapes` turns the recovered statements into `for`, `break` and `continue`, and `scopes` finds
   the place of each declaration.
4. `layout` prints the statements, and `expressions` their operands, with a cast only where C
   would otherwise compute in another type than the IR does.

For example, `y := mul.i64(x, 2)` with `int x` becomes `long y = x * 2L;`, since `x * 2` could
overflow an `int`. None of this is trusted: the text is read back, run and proved.
"""
