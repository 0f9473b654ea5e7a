"""The intermediate representation: a module of flow graphs over reassignable variables."""

import passes.ir.c_operators  # It adds to the operator table.
import passes.ir.printer  # noqa: F401  # It teaches the classes their text.
