import signal
import traceback

import hypothesis
import pytest

from toyc.prover.status import Proof

hypothesis.settings.register_profile("toyc", derandomize=True, deadline=None, database=None)
hypothesis.settings.load_profile("toyc")
pytest.register_assert_rewrite("tests.support")
# In the background of a shell Ctrl-C is ignored, and the processes under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_addoption(parser):
    help = "random programs of each language for each pass and level"
    parser.addoption("--programs", type=int, default=10, help=help)
    parser.addoption("--mutants", type=int, default=120, help="wrong results to try the prover on")
    help = "random programs whose certificates are damaged, and replayed on real runs"
    parser.addoption("--certificates", type=int, default=16, help=help)


@pytest.fixture(autouse=True)
def faults_of_the_search(monkeypatch):
    """A user loses only a proof to one, but a test fails."""
    faults, note = [], Proof._note_a_fault

    def noting(self, step, what):
        faults.append(what + "\n" + traceback.format_exc())
        note(self, step, what)

    monkeypatch.setattr(Proof, "_note_a_fault", noting)
    yield faults
    assert not faults, faults[0]


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Saves a file in a fresh working directory, and returns its name."""
    monkeypatch.chdir(tmp_path)

    def save(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return name

    return save


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    from tests.browser import CHROMIUM

    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM, args=quiet)


@pytest.fixture
def page(browser):
    """It must raise no error, and never grow wider than its window."""
    page, errors = browser.new_page(viewport={"width": 1280, "height": 800}), []
    page.on("pageerror", lambda error: errors.append(error))
    yield page
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    page.close()
    assert errors == []
