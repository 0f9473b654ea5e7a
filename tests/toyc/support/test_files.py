"""Files as people save them give the same result as a clean one."""

import os
import stat

import pytest

from tests.support import cli, needs_posix, process

SAMPLES = {
    "a.w": ("run", "// größe\nfirst := 2 - 5;\n  if first < 0 then print first\n", "-3\n"),
    "a.bril": ("run", "# größe\n@main {\n  first: int = const -3;\n  print first;\n}\n", "-3\n"),
    "a.txt": ("solve", "# größe\nfirst >= {a}\n  x >= first | {b}\n", "{a, b}"),
}
VARIANTS = {
    "clean": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: text.replace(" ", "\t"),
    "no final newline": str.rstrip,
    "from a PDF": lambda text: text.replace(" ", "\xa0").replace("fi", "ﬁ", 1).replace("-", "−"),
    "non-ASCII names": lambda text: text.replace("first", "größe_π"),
    "decomposed": lambda text: text.replace("first", "e\u0301", 1).replace("first", "é"),
}


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("name", SAMPLES)
def test_variants(write, name, variant):
    command, text, expected = SAMPLES[name]
    done = cli(command, write(f"my files/{name}", VARIANTS[variant](text)))
    assert (done.status, done.err) == (0, "")
    assert expected in done.out


def test_a_c_locale(write):
    locale = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    done = process("run", write("größe.w", "größe := größe + 1"), "größe=4", env=locale)
    assert done.out == "größe = 5\n"
    assert "∅" in process("analyze", "ae", "größe.w", env=locale).out


@pytest.mark.parametrize("command", ["-O", "run", "solve"])
@pytest.mark.parametrize(
    ("path", "words"),
    [("empty", "holds no"), ("folder", "directory"), ("binary", "binary"), ("lost", "no such")],
)
def test_what_is_no_text_gets_one_line(write, command, path, words):
    write("empty", "")
    write("folder/file", "")
    write("binary", bytes(range(256)))
    done = cli(command, f"./{path}")
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert words in done.err


@pytest.mark.parametrize("output", ["nowhere/out.w", "."])
def test_an_unwritable_output_gets_one_line(write, output):
    done = cli("-O", write("a.w", "x := 1"), "-o", output)
    assert (done.status, done.err.count("\n")) == (2, 1)
    assert "cannot write" in done.err


def test_a_failed_write_leaves_the_old_file_and_nothing_else(write, tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    assert cli("-O", write("a.w", "x := 1+1"), "-o", "a.w").status == 2
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a.w": "x := 1+1"}


@needs_posix
def test_writing_keeps_a_link_and_the_mode(write, tmp_path):
    target, link = tmp_path / write("target.w", ""), tmp_path / "link.w"
    target.chmod(0o640)
    link.symlink_to(target)
    cli("-O", write("a.w", "x := 1+1"), "-o", link)
    assert link.is_symlink()
    assert "x := 2" in target.read_text()
    assert stat.S_IMODE(target.stat().st_mode) == 0o640
