"""How one job of a batch ends, wherever it runs: with a result, or with the reason for none."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from toyc.support.errors import ToycError, first_line


class Attempt(NamedTuple):
    result: Any = None
    #: Empty if all went well.
    reason: str = ""


#: Waits for a job that has been started.
Wait = Callable[[], Attempt]
#: Starts a job somewhere else.
Start = Callable[[Callable[[], Attempt]], Wait]


def attempt(job: Callable[[], object]) -> Attempt:
    try:
        return Attempt(job())
    except Exception as error:
        return Attempt(reason=reason_for(error))


def reason_for(error: BaseException) -> str:
    return first_line(error) if isinstance(error, ToycError) else f"{type(error).__name__}: {error}"
