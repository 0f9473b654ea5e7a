"""What the tests in a real browser share."""

import shutil
from pathlib import Path

import pytest

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
needs_chromium = pytest.mark.skipif(not CHROMIUM, reason="there is no chromium on the PATH")
expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=60_000)


def choose(page, name):
    page.get_by_role("tab", name=name).first.click()


def open_view(page, name):
    page.locator("nav").get_by_text(name).click()


def saved_by(page, button):
    """The text of the file that a click saves."""
    with page.expect_download(timeout=90_000) as download:
        button.click()
    return Path(download.value.path()).read_text(encoding="utf-8")
