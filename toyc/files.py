"""Reading text as people save it, and writing it so that nothing is ever half there."""

from __future__ import annotations

import codecs
import glob
import os
import re
import stat
import sys
import unicodedata
from pathlib import Path

from toyc.errors import Source, usage_error
from toyc.limits import LARGEST_FILE

PathLike = str | os.PathLike[str]

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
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
_CHARACTER_LITERAL = re.compile(r"""('[^\n]'|"[^\n]")""")


def read_source(path: PathLike) -> Source:
    """The tidied text of a file, or of standard input for `-`."""
    source = read_as_saved(path)
    return Source(source.name, tidy(source.text))


def read_as_saved(path: PathLike) -> Source:
    name = "<stdin>" if path == "-" else os.fspath(path)
    text = _decode(_read_bytes(path, name))
    controls = len(re.findall(r"[\x00-\x08\x0e-\x1f]", _CHARACTER_LITERAL.sub("", text[:2000])))
    if "\0" in text.replace("'\0'", "") or controls > 1 + len(text[:2000]) // 50:
        raise Source(name, "").error("this is a binary file, not text")
    return Source(name, text)


def read_output(path: Path) -> str:
    """What a program printed. That may be any character, so no encoding is guessed."""
    data = _read_bytes(path, str(path))
    return data.decode(_marked_encoding(data) or "utf-8-sig", "replace")


def _read_bytes(path: PathLike, name: str) -> bytes:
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


def _marked_encoding(data: bytes) -> str:
    return next((name for mark, name in _MARKS.items() if data.startswith(mark)), "")


def _decode(data: bytes) -> str:
    encoding = _marked_encoding(data)
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if not encoding and abs(even - odd) > len(data[:400]) // 4:
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        return data.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        # Byte by byte, because a Windows-1252 comment may stand in a file that is otherwise UTF-8.
        text = data.decode("utf-8-sig", "surrogateescape")
        return re.sub("[\udc80-\udcff]", _as_windows_1252, text)


def _as_windows_1252(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", "replace")


def tidy(text: str) -> str:
    """Plain line ends, spaces and letters. A character literal keeps what it holds."""
    text = text.replace("\r\n", "\n")
    if text.isascii() and "\r" not in text and "\x1a" not in text:
        return text
    parts = _CHARACTER_LITERAL.split(text)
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
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "toyc"


def _reason(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()


def expanded(path: PathLike) -> list[str]:
    """The files that a pattern matches, since the shells of Windows leave that to us."""
    name = os.fspath(path)
    if os.path.lexists(name) or not re.search(r"[*?]", name):
        return [name]
    return sorted(glob.glob(name.replace("[", "[[]"), recursive=True)) or [name]
