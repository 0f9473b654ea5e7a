"""No sequence of typing, examples, tabs, Back and reload loses text. Firefox runs the same
tests."""

import random
import re
import shutil
import time
from urllib.parse import urlencode

import pytest

from tests.browser import needs_chromium
from tests.support import campaign, long
from tests.toyc.page.test_page import server  # noqa: F401

# ruff: noqa: F811
TABS = ("result", "passes", "analyses", "mine", "verify")
EARLIER = "[...document.querySelectorAll('#examples optgroup option')].map((one) => one.value)"


class Visitor:
    """What a person does on the page. A subclass does it in one browser."""

    def texts(self):
        return self.ask("['program', 'version'].map((id) => document.getElementById(id).value)")

    def until(self, condition):
        for _ in range(3000):
            if self.ask(condition):
                return
            time.sleep(0.02)
        raise TimeoutError(condition)

    def tab(self, name):
        self.click(f"[data-view={name}]")

    def type(self, editor, text):
        """At the end of what is there."""
        if editor == "version":
            self.tab("mine")
        self.ask(f"document.getElementById('{editor}').setSelectionRange(1e6, 1e6)")
        self.keys(f"#{editor}", text)

    def travel(self, steps):
        """Back or Forward, as far as the page's own entries go."""
        before = self.ask("history.state.depth")
        if self.first <= before + steps <= self.last:
            self.ask(f"history.go({steps})")
            self.until(f"history.state.depth === {before + steps}")

    def note_the_entry(self):
        self.last = self.ask("history.state.depth")

    def arrive(self, address):
        self.open("about:blank")
        self.open(address)
        self.note_the_entry()
        self.first = self.last

    def all_within_reach(self):
        """What the editors hold, and what they hold after each choice from the menu."""
        found = self.texts()
        for choice in self.ask(EARLIER):
            if choice in self.ask(EARLIER):
                self.choose(choice)
                found += self.texts()
        return " ".join(found)


class InChromium(Visitor):
    def __init__(self, page):
        self.ask, self.click, self.open = page.evaluate, page.click, page.goto
        self.reload, self._page = page.reload, page

    def keys(self, selector, text):
        self._page.focus(selector)
        self._page.keyboard.type(text)

    def choose(self, value):
        self._page.select_option("#examples", value)


class InFirefox(Visitor):
    def __init__(self, firefox):
        self.open, self.reload, self._firefox = firefox.navigate, firefox.refresh, firefox

    def ask(self, script):
        return self._firefox.execute_script(f"return {script}", sandbox=None)

    def click(self, selector):
        self._firefox.find_element("css selector", selector).click()

    def keys(self, selector, text):
        self._firefox.find_element("css selector", selector).send_keys(text)

    def choose(self, value):
        self.click(f"#examples option[value='{value}']")


@pytest.fixture(scope="module")
def firefox():
    if not shutil.which("firefox-esr"):
        pytest.skip("there is no Firefox")
    marionette = pytest.importorskip("marionette_driver").marionette
    options = {"headless": True, "gecko_log": "-", "port": 28282}
    running = marionette.Marionette(bin=shutil.which("firefox-esr"), **options)
    running.start_session()
    running.timeout.implicit = 60
    yield running
    running.quit()


@pytest.fixture(
    params=[pytest.param("page", marks=needs_chromium), pytest.param("firefox", marks=long)]
)
def visitor(request, server):
    driver = request.getfixturevalue(request.param)
    visitor = InChromium(driver) if request.param == "page" else InFirefox(driver)
    visitor.open(server.address)
    visitor.ask("localStorage.clear()")
    visitor.arrive(server.address)
    return visitor


def test_both_texts_outlast_start_from_the_program_back_and_a_tab(visitor):
    visitor.tab("mine")
    visitor.click("#copy")
    visitor.type("program", "// one")
    visitor.type("version", "// other")
    visitor.note_the_entry()
    typed = visitor.texts()
    visitor.travel(-2)
    visitor.tab("passes")
    assert visitor.texts() == typed and typed[1].endswith("// other")


def test_a_program_typed_over_an_example_outlasts_back_twice(visitor):
    visitor.tab("passes")
    visitor.choose("1")
    visitor.type("program", "// mine")
    visitor.note_the_entry()
    for _ in range(2):
        visitor.travel(-1)
    visitor.tab("analyses")
    visitor.reload()
    assert visitor.texts()[0].endswith("// mine")


def test_a_link_takes_nothing_from_an_earlier_visit(visitor, server):
    draft = '{"program": "print 1 // stored"}'
    visitor.ask(f"localStorage.setItem('toyc draft /', '{draft}')")
    visitor.arrive(f"{server.address}#program=print+2")
    visitor.type("program", "3")
    visitor.arrive(server.address)
    assert visitor.texts()[0] == "print 23" and "// stored" in visitor.all_within_reach()


def test_the_cells_of_an_exercise_outlast_back_and_a_reload(visitor, server):
    state = {"program": "x := a; print x", "view": "analyses", "analysis": "lv", "practice": "1"}
    visitor.arrive(f"{server.address}#{urlencode(state)}")
    visitor.keys("[aria-label='entry(1)']", "a")
    visitor.tab("result")
    visitor.note_the_entry()
    visitor.travel(-1)
    visitor.reload()
    visitor.until("document.querySelector('#tables input')?.value === 'a'")
    visitor.click("#mark")
    visitor.until("document.querySelector('td.right input')")


@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=campaign) for n in range(1, 6))])
def test_no_random_sequence_loses_text(visitor, seed):
    """Each piece of typing is a word of its own, and all of them must be found at the end."""
    choose, words, done = random.Random(seed), set(), []
    actions = ["program", "program", "version", "example", "copy", "tab", "earlier", "reload"]
    for number in range(36):
        action = choose.choice([*actions, "back", "back", "forward"])
        done.append(action)
        before, depth = visitor.texts(), visitor.ask("history.state.depth")
        if action in ("program", "version"):
            words.add(f"w{number}w")
            visitor.type(action, f" w{number}w")
        elif action == "example":
            visitor.choose(str(choose.randrange(4)))
        elif action == "earlier":
            for choice in choose.sample(visitor.ask(EARLIER), min(len(visitor.ask(EARLIER)), 1)):
                visitor.choose(choice)
        elif action == "copy":
            visitor.tab("mine")
            visitor.click("#copy")
        elif action in ("back", "forward"):
            visitor.travel(choose.randint(1, 2) * (-1 if action == "back" else 1))
        else:
            visitor.reload() if action == "reload" else visitor.tab(choose.choice(TABS))
            assert visitor.texts() == before, done
        if action not in ("back", "forward") and visitor.ask("history.state.depth") > depth:
            visitor.note_the_entry()
    assert words and words <= set(re.findall(r"w\d+w", visitor.all_within_reach())), done
