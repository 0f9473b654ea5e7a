"""Reading text as people save it, and writing it so that nothing is ever half there."""

from __future__ import annotations

import codecs
import glob
import os
import re
import stat
import sys
import unicodedata
from contextlib import suppress
from pathlib import Path

import platformdirs

from toyc.support.errors import Source, usage_error
from toyc.support.limits import LARGEST_FILE

PathLike = str | os.PathLike[str]

_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "cp1252"]
#: What word processors, PDFs and East Asian keyboards put in the place of plain characters.
_LOOKALIKES = str.maketrans(
    dict.fromkeys("\u00a0\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a\u202f\u3000", " ")
    | dict.fromkeys("\u00ad\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\x1a", "")
    | dict.fromkeys("\r\x85\u2028\u2029", "\n")
    | dict.fromkeys("−–‐‑", "-")
    | dict.fromkeys("‘’", "'")
    | {ligature: unicodedata.normalize("NFKC", ligature) for ligature in "ﬀﬁﬂﬃﬄﬅﬆ"}
    | {chr(wide): chr(wide - 0xFEE0) for wide in range(0xFF01, 0xFF5F)}
)
_LITERAL = re.compile(r"""('[^\n]'|"[^\n]"|"(?:[^"\\\r\n]|\\[^\r\n])*")""")


def read_source(path: PathLike) -> Source:
    """The tidied text of a file, or of standard input for `-`."""
    source = read_as_saved(path)
    folder = None if path == "-" else os.path.dirname(os.path.abspath(path))
    return Source(source.name, tidy(source.text), folder=folder)


def read_as_saved(path: PathLike) -> Source:
    name = "<stdin>" if path == "-" else os.fspath(path)
    return source_of(name, read_bytes(path, name))


def source_of(name: str, data: bytes) -> Source:
    text = decode(data)
    if text is None or _has_control_characters(text):
        raise Source(name, "").error("this is a binary file, not text")
    return Source(name, text)


def _has_control_characters(text: str) -> bool:
    """More than a stray one, that is, and outside the character literals of Bril."""
    start = text[:2000]
    controls = re.findall(r"[\x00-\x08\x0e-\x1f]", _LITERAL.sub("", start))
    return "\0" in text.replace("'\0'", "") or len(controls) > 1 + len(start) // 50


def read_output(path: Path) -> str:
    """What a program printed. That may be any character, so it is never refused as binary."""
    data = read_bytes(path, str(path))
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):  # As PowerShell's `>` writes.
        return data.decode("utf-16", "replace")
    return data.decode("utf-8-sig", "replace")


def read_bytes(path: PathLike, name: str) -> bytes:
    try:
        with open(sys.stdin.fileno() if path == "-" else path, "rb", closefd=path != "-") as file:
            data = file.read(LARGEST_FILE + 1)
    except (OSError, ValueError, AttributeError) as error:
        if os.path.isdir(path):  # Windows reports this as a lack of permission.
            raise Source(name, "").error("this is a directory, not a file") from None
        raise Source(name, "").error(f"cannot read it: {_reason(error)}") from None
    if len(data) > LARGEST_FILE:
        raise Source(name, "").error(f"it is over the file size limit of {LARGEST_FILE >> 20} MiB")
    return data


def decode(data: bytes) -> str | None:
    """The text, or None if it is in none of the encodings that toyc reads."""
    # The library judges by how much a text looks like prose, and so takes `print x*0+y*0` for
    # UTF-16. It is therefore not asked about what is plainly UTF-8.
    with suppress(UnicodeDecodeError):
        if b"\0" not in data.replace(b"'\0'", b""):
            return data.decode("utf-8-sig")
    from charset_normalizer import from_bytes

    best = from_bytes(data, cp_isolation=_ENCODINGS, threshold=1).best()
    return None if best is None else str(best)


def tidy(text: str) -> str:
    """Plain line ends, spaces and letters. A character or a string in quotes keeps what it
    holds."""
    text = text.replace("\r\n", "\n")
    if text.isascii() and "\r" not in text and "\x1a" not in text:
        return text
    parts = _LITERAL.split(text)
    parts[::2] = [unicodedata.normalize("NFC", part.translate(_LOOKALIKES)) for part in parts[::2]]
    return "".join(parts)


def write_atomically(path: PathLike, content: str | bytes) -> None:
    data = content.encode("utf-8", "replace") if isinstance(content, str) else content
    try:
        mode = os.stat(path).st_mode if os.path.exists(path) else None
        if mode is not None and not stat.S_ISREG(mode):
            Path(path).write_bytes(data)  # A device or a pipe cannot be replaced.
            return
        if mode is not None and not os.access(path, os.W_OK):
            raise PermissionError(0, "Permission denied")
        target = Path(os.path.realpath(path))
        partial = target.with_name(f".toyc-{os.urandom(6).hex()}.tmp")
        try:
            with open(partial, "xb") as file:
                file.write(data)
                os.fsync(file.fileno())
            if mode is not None:
                partial.chmod(stat.S_IMODE(mode))
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except (OSError, ValueError) as error:
        raise usage_error(f"cannot write {os.fspath(path)}: {_reason(error)}") from None


def cache_folder() -> Path:
    return platformdirs.user_cache_path("toyc", appauthor=False)


def _reason(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()


def expanded(path: PathLike) -> list[str]:
    """The files that a pattern matches, since the shells of Windows leave that to us."""
    name = os.fspath(path)
    if os.path.lexists(name) or not re.search(r"[*?]", name):
        return [name]
    return sorted(glob.glob(name.replace("[", "[[]"), recursive=True)) or [name]
