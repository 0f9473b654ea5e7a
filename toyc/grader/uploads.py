"""The files that students hand in, on disk or inside a `.zip`. It is unpacked only in memory."""

from __future__ import annotations

import io
import unicodedata
import zipfile
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from toyc.support.errors import Source, ToycError
from toyc.support.files import read_bytes, source_of

#: What systems and office programs leave in a folder.
_LITTER = (".", "~$", "__MACOSX", "__pycache__", "desktop.ini", "Thumbs.db")
#: For one student's archive: in files, and in bytes once unpacked.
MAX_FILES, LARGEST = 1000, 50_000_000
_NAMES_ARE_UTF_8 = 0x800


class Upload(NamedTuple):
    #: As messages call it.
    name: str
    #: Where it lies in the folder or the archive that it was found in.
    path: PurePosixPath
    read: Callable[[], bytes]
    #: The file that holds it.
    on_disk: Path

    @property
    def ending(self) -> str:
        return self.path.suffix.lower()

    def text(self) -> Source:
        return source_of(self.name, self.read())

    def error(self, text: str) -> ToycError:
        return Source(self.name, "").error(text)


def upload_at(file: Path, folder: Path | None = None) -> Upload:
    path = file.relative_to(folder or file.parent).as_posix()
    return Upload(str(file), _tidied(path), partial(read_bytes, file, str(file)), file)


def uploads_in(folder: Path) -> list[Upload]:
    uploads = (upload_at(file, folder) for file in sorted(folder.rglob("*")) if not file.is_dir())
    return [upload for upload in uploads if not is_litter(upload.path)]


def is_litter(path: PurePosixPath) -> bool:
    return any(part.startswith(_LITTER) for part in path.parts)


def unpacked(archive: Upload, is_of_a_class: bool = False) -> list[Upload]:
    """The files in it. One that a teacher has downloaded may be of any size."""
    whole = archive.on_disk if is_of_a_class else io.BytesIO(archive.read())

    def read(member: zipfile.ZipInfo, name: str) -> bytes:
        if member.file_size > LARGEST:
            raise Source(name, "").error(f"it is over the limit of {LARGEST // 10**6} MB")
        try:
            with zipfile.ZipFile(whole) as opened:
                return opened.read(member)
        except Exception:  # Each way of packing has its own errors.
            raise Source(name, "").error("cannot unpack it: it is damaged, or locked") from None

    try:
        with zipfile.ZipFile(whole) as opened:
            members = [member for member in opened.infolist() if not member.is_dir()]
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        raise archive.error("cannot read it: it is damaged, or no zip archive") from None
    is_too_large = len(members) > MAX_FILES or sum(m.file_size for m in members) > LARGEST
    if is_too_large and not is_of_a_class:
        raise archive.error(f"it is over the limit of {MAX_FILES:,} files or {LARGEST // 10**6} MB")
    uploads = []
    for member in sorted(members, key=lambda member: member.filename):
        path = _tidied(_name_of(member))
        name = f"{archive.name}/{path}"
        if path.parts and not is_litter(path):
            uploads.append(Upload(name, path, partial(read, member, name), archive.on_disk))
    return uploads


def _name_of(member: zipfile.ZipInfo) -> str:
    """macOS writes the names in UTF-8 without saying so."""
    if not member.flag_bits & _NAMES_ARE_UTF_8:
        with suppress(UnicodeError):
            return member.filename.encode("cp437").decode("utf-8")
    return member.filename


def _tidied(path: str) -> PurePosixPath:
    """macOS keeps an accent apart from its letter, and Windows has other slashes."""
    return PurePosixPath(unicodedata.normalize("NFC", path).replace("\\", "/").lstrip("/"))
