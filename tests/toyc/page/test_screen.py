"""What is on screen belongs to the text in the editor, and to a run that ended. It has room too."""

import ast
import json
import re

import pytest

from tests.browser import expect, needs_chromium, open_view, saved_by
from tests.support import ROOT, cli
from tests.toyc.page.test_page import LOOP, server, visit  # noqa: F401
from tests.toyc.page.test_practice import EXERCISE
from toyc.page.answers import Typed, answer
from toyc.page.report.wording import without_options

# ruff: noqa: F811
ENDLESS = "x := 0; while x >= 0 do x := 1; print x"
NESTED = "while i < n do (while j < i do (while k < j do k := k+1; j := j+1); i := i+1); print i"


def ask(*question, **fields):
    return json.loads(answer(Typed(**fields), question))


@pytest.mark.parametrize(
    ("program", "version", "title"),
    [
        (LOOP, "t := a*b; while n > 0 do (s := s + t; n := n - 1)", "Proved"),
        (LOOP, "s := 1; while n > 0 do (s := s + a*b; n := n - 1)", "Wrong"),
        ("print s", "print 0", "Wrong"),
        ("s := 0; print s", "print s", "Wrong"),
        (
            "(1) t1 = a + b\n(2) t2 = a + b\n(3) x = t1 * t2",
            "(1) t2 = a + b\n(2) x = t2 * t2",
            "Proved",
        ),
        ("(1) u = a\n(2) x = u + 1", "(1) x = a + 1", "Proved"),
        ("(1) u = a\n(2) x = u + 1", "(1) x = a + 2", "Wrong"),
        ("(1) u = a\n(2) x = u + 1", "(1) u = a", "Wrong"),
        ("(1) t1 = a\n(2) t2 = t1 + 1", "(1) t1 = a", "Wrong"),
    ],
)
def test_a_version_needs_neither_the_header_nor_the_temporaries(program, version, title):
    assert title in ask("check", version, "", program=program)["title"]


def test_arguments_that_do_not_fit_are_never_replaced():
    fields = {"program": LOOP, "args": "m=3"}
    assert "unknown input `m`" in ask("program", **fields)["warnings"][0]
    assert ask("check", LOOP, "", **fields)["scores"] is None
    assert not ask("stages", **fields)["isCounted"]
    assert "unknown input" in ask("trace", 0, "main", "lv", "", {}, **fields)["error"]["message"]


def test_a_run_that_was_stopped_gives_no_counts():
    stages = ask("stages", program=ENDLESS)
    assert {stage["operations"] for stage in stages["stages"]} == {None}
    assert "stopped after 5,000,000 steps" in stages["stopped"]
    assert "×" not in json.dumps(ask("pass", 0, program=ENDLESS), ensure_ascii=False)
    summed = "i := 0; while i < n do (s := s + i; i := i + 1); print s"
    said = ask("run", program=summed, args="n=100000000 s=0")["stopped"]
    assert "the source was stopped" in said and "never" not in said


def test_no_message_names_an_option():
    """Of those in the parts of toyc that the page asks."""
    parts = ["languages", "checker", "kernel", "prover", "execution/outcome.py", "support"]
    files = [f for part in parts for f in (ROOT / "toyc").glob(f"{part}/**/*.py")]
    files += [ROOT / "toyc" / part for part in parts if part.endswith(".py")]
    messages = []
    for file in (file for file in files if file.parent.name not in ("constraints", "formats")):
        nodes = list(ast.walk(ast.parse(file.read_bytes())))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        texts = [n.value for n in nodes if isinstance(n, ast.Constant) and n not in docstrings]
        messages += [text for text in texts if re.search(r"(^| |`)--[a-z]{3}", str(text))]
    assert len(messages) > 15
    assert [text for text in messages if re.search("--[a-z]", without_options(text))] == []
    assert without_options("`--depth` is no variable") == "`--depth` is no variable"


def test_a_graph_without_instructions_has_nothing_to_mark():
    said = ask("grade", 0, "main", "lv", "", {}, {}, [], program="A -> B, C", ending=".cfg")
    assert "nothing to fill in" in said["error"]["message"]


def test_a_listings_test_has_one_if():
    listing = "L: if x < 3 goto M\nifFalse x goto L\nM: print x"
    boxes = ask("analysis", 0, "main", "lv", "", program=listing)["graph"]["boxes"]
    assert [box["text"] for box in boxes] == ["if x < 3 goto M", "ifFalse x goto L", "print x"]


@pytest.mark.parametrize("program", [NESTED, f"i := 0; {NESTED}", f"{NESTED}; {NESTED}"])
def test_only_back_edges_lead_upwards(program):
    edges = ask("analysis", 0, "main", "loops", "", program=program)["picture"]["edges"]
    upwards = [edge["tip"][1] < edge["points"][0][1] for edge in edges]
    assert upwards == [edge["style"] == "bold" for edge in edges]


def is_dimmed_or_gone(part):
    return part.evaluate(
        """(part) => {
        for (let at = part; at; at = at.parentElement)
            if (getComputedStyle(at).opacity < 0.5) return true;
        return !part.textContent;
    }"""
    )


@needs_chromium
@pytest.mark.parametrize(
    ("view", "parts"),
    [
        ("result", ["status", "judged", "cost", "optimised", "run"]),
        ("passes", ["status", "timeline", "pass"]),
        ("analyses", ["status", "facts", "tables", "stepper"]),
    ],
)
def test_while_an_answer_is_awaited_nothing_of_another_program_stands(visit, view, parts):
    page, held = visit(program=LOOP, view=view), []
    expect(page.locator("body")).to_have_attribute("aria-busy", "false")
    assert [id for id in parts if is_dimmed_or_gone(page.locator(f"#{id}"))] == []
    page.route("**/answer", lambda route: held.append(route))
    page.select_option("#examples", label="Pointers")
    assert [id for id in parts if not is_dimmed_or_gone(page.locator(f"#{id}"))] == []


@needs_chromium
def test_an_endless_run_is_named_beside_the_proof(visit):
    page = visit(program=ENDLESS)
    for view in "Result", "Analyses":
        open_view(page, view)
        expect(page.locator("#stopped")).to_have_text(
            "The run was stopped after 5,000,000 steps, and it may never end."
        )
        expect(page.locator("#stopped")).to_be_in_viewport()
    page.fill("#program", "print 1")
    expect(page.locator("#stopped")).to_be_hidden()


@needs_chromium
def test_a_keystroke_does_not_cancel_a_report(visit):
    page = visit(program=LOOP)
    with page.expect_download(timeout=90_000) as download:
        page.click("#save-report")
        page.fill("#program", "print 12345")
    assert "12345" not in download.value.path().read_text("utf-8")


@needs_chromium
def test_two_tabs_mark_what_they_show(browser, server):
    context = browser.new_context()
    one, other = context.new_page(), context.new_page()
    for page in one, other:
        page.goto(f"{server.address}#program=print+a&view=analyses&analysis=lv&practice=yes")
        expect(page.get_by_label("entry(1)")).to_be_visible()
    one.get_by_label("entry(1)").fill("a")
    expect(other.get_by_label("entry(1)")).to_have_value("a")
    # This changes the store behind the tab's back, as no event tells a tab of its own doing.
    other.evaluate("localStorage.clear()")
    other.click("#mark")
    expect(other.locator("#marks")).to_contain_text("2 of 2")
    context.close()


@needs_chromium
def test_grade_gives_the_marks_that_the_page_gave(visit, write):
    program = "fun f(n) { m := n + 1; return m }; print f(a)"
    page = visit(**EXERCISE | {"program": program, "function": "f", "by": "block"})
    page.get_by_label("gen(B1)").fill("n")
    page.click("#reveal")
    expect(page.locator("td.revealed")).to_have_count(1)
    page.click("#mark")
    expect(page.locator("#marks b")).to_contain_text("Revealed: 1")
    sheet = write("lv.csv", saved_by(page, page.locator("#save-table")))
    said = cli("grade", "lv", write("a.w", program), sheet).out
    assert said.splitlines()[-1] == page.locator("#marks b").inner_text()


@needs_chromium
def test_the_reasons_have_room_and_outlast_typing(visit):
    page = visit(**EXERCISE | {"program": NESTED})
    page.get_by_label("entry(1)").fill("i & j")
    page.click("#mark")
    expect(page.locator("td.unread")).to_have_count(1)
    assert page.locator("#marks").evaluate("(box) => box.scrollHeight <= box.clientHeight")
    reasons = page.locator("#marks .reason").count()
    page.get_by_label("exit(1)").fill("i")
    expect(page.locator("#marks .reason.changed")).to_have_count(1)
    assert page.locator("#marks .reason").count() == reasons > 5


@needs_chromium
def test_fit_shows_a_whole_graph_and_a_run_is_in_sight(visit):
    names = [f"v{n}" for n in range(14)]
    program = "".join(f"{name} := a; " for name in names) + f"print {'+'.join(names)}"
    page = visit(program=program, view="analyses", analysis="interference")
    page.locator("#facts").get_by_text("Fit").click()
    fits = "(box) => box.scrollWidth <= box.clientWidth && box.scrollHeight <= box.clientHeight"
    assert page.locator("#facts .canvas").evaluate(fits)
    page.select_option("#analysis", "rd")
    page.click("#show-run")
    expect(page.locator("#a-run tr").first).to_be_in_viewport()


@needs_chromium
def test_a_phone_shows_every_tab_and_all_of_a_cell(visit, page):
    page.set_viewport_size({"width": 360, "height": 700})
    visit(**EXERCISE | {"analysis": "rd"})
    expect(page.locator("nav").get_by_text("Verify")).to_be_in_viewport(ratio=1)
    cell = page.get_by_label("entry(1)")
    cell.fill("(a,?), (b,?), (c,?), (x,1), (y,2)")
    assert cell.evaluate("(field) => field.scrollWidth <= field.clientWidth")
    cell.fill("(a,?), " * 12)
    expect(cell.locator("..")).to_have_attribute("data-whole", "(a,?), " * 12)
