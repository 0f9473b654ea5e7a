"""What C has and toyc lacks. All such features of a file are named at once."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from lark import Token

from toyc.languages.refusals import Refused, unsupported
from toyc.support.errors import Source, ToycError

STRINGS = "strings as values"
MOST_NAMED = 12

_BY_KEYWORD = {
    "floating-point numbers": "float double _Complex",
    "`struct`": "struct",
    "`union`": "union",
    "threads": "_Atomic _Thread_local",
    "assembly code": "asm __asm__",
    "gcc's `typeof` and `__int128`": "typeof __typeof__ __int128",
    "`_Generic`, `_Alignas` and `_Pragma`": "_Generic _Alignas _Pragma",
}
_KEYWORDS = {word: feature for feature, words in _BY_KEYWORD.items() for word in words.split()}
_REAL = re.compile(r"\.[0-9].*|[0-9]+[.eE].*|0[xX].*[.pP].*")

#: The types and the other names of C's library. To take one of these as open would be to misread
#: it.
_LIBRARY_TYPES = "FILE clock_t time_t va_list jmp_buf div_t wchar_t ssize_t pthread_t"
_LIBRARY_NAMES = """
    getchar getc fgetc gets fgets getch ungetc fputs fputc putc fprintf sprintf snprintf
    fscanf sscanf scanf_s
    fopen fclose fread fwrite feof perror setbuf setvbuf stdin stdout stderr errno
    rand srand random RAND_MAX time clock CLOCKS_PER_SEC sleep system atexit getenv
    atoi atol atoll atof strtol strtoul realloc qsort bsearch div
    memset memcpy memmove memcmp strlen strcpy strncpy strcat strcmp strncmp strchr strstr strtok
    isdigit isalpha isalnum isspace isupper islower toupper tolower
    pow sqrt cbrt exp log log2 log10 sin cos tan floor ceil round fabs fmod fmax fmin
    setjmp longjmp va_start va_arg va_end
"""
LIBRARY_TYPES = _LIBRARY_TYPES.split()
LIBRARY_NAMES = frozenset(_LIBRARY_NAMES.split())


def of_the_library(name: Token) -> Refused:
    return unsupported(name, f"`{name}` of C's library")


def in_the_tokens(tokens: Sequence[Token]) -> Iterator[Refused]:
    """Those that show without parsing."""
    for token in tokens:
        if token.value in _KEYWORDS:
            yield unsupported(token, _KEYWORDS[token.value])
        elif _REAL.fullmatch(token):
            yield unsupported(token, _KEYWORDS["float"])


def all_at_once(source: Source, refusals: Sequence[Refused]) -> ToycError:
    """The first, with its line shown, and then each other one at its first place."""
    firsts: dict[str, Refused] = {}
    for refusal in sorted(refusals, key=lambda refusal: refusal.token.start_pos or 0):
        firsts.setdefault(refusal.text, refusal)
    first, *others = firsts.values()
    error = first.error(source)
    lines = [str(other.error(source)).partition("\n")[0] for other in others[:MOST_NAMED]]
    return ToycError("\n".join([str(error), *lines]), error.line, error.column)
