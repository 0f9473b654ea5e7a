"""The page keeps what a person typed, and what it shows is true."""

import pytest

from tests.browser import expect, needs_chromium, open_view, saved_by
from tests.support import cli
from tests.toyc.page.test_page import server, visit  # noqa: F401

# ruff: noqa: F811
pytestmark = needs_chromium

EXERCISE = {"program": "x := a; print x", "view": "analyses", "analysis": "lv", "practice": "yes"}
BRANCHING = "x := 1; y := 2; while c > x do (if y > 0 then x := x + y); print x"


def test_cells_outlast_a_reload_another_analysis_and_a_space(visit):
    page = visit(**EXERCISE)
    page.get_by_label("entry(1)").fill("a")
    page.reload()
    expect(page.get_by_label("entry(1)")).to_have_value("a")
    page.select_option("#analysis", "rd")
    expect(page.get_by_label("entry(1)")).to_have_value("")
    page.select_option("#analysis", "lv")
    page.click("#fold")
    with page.expect_response(lambda response: "exercise" in response.request.post_data):
        page.fill("#program", "x :=  a;\nprint x ")
    expect(page.get_by_label("entry(1)")).to_have_value("a")
    page.on("dialog", lambda dialog: dialog.accept())
    page.click("#again")
    expect(page.get_by_label("entry(1)")).to_have_value("")


def test_marks_are_of_the_cells_as_they_are_and_a_revealed_one_is_not_right(visit, write):
    page = visit(**EXERCISE)
    page.get_by_label("entry(1)").fill("a")
    assert page.get_by_label("entry(1)").bounding_box()["width"] > 250
    page.click("#mark")
    expect(page.locator("#marks")).to_contain_text("entry(2): missing x")
    expect(page.locator("td.follows").get_by_label("exit(1)")).to_be_visible()
    page.click("#reveal")
    expect(page.locator("td.revealed")).to_have_text("{x}")
    page.get_by_label("entry(2)").fill("x")
    page.click("#mark")
    expect(page.locator("#marks")).to_contain_text("3 of 4 cells right. Revealed: 1.")
    page.get_by_label("exit(2)").fill("y")
    expect(page.locator("#marks")).not_to_contain_text("right")
    sheet = write("lv.csv", saved_by(page, page.locator("#save-table")))
    assert "2 of 4" in cli("grade", "lv", write("a.w", EXERCISE["program"]), sheet).out


@pytest.mark.parametrize(
    "state",
    [
        {"analysis": "ssa", "pruned": "yes"},
        {"analysis": "dominators"},
        {"analysis": "interference", "registers": "2"},
        {"analysis": "rd", "by": "block"},
        {"program": "; ".join(["x := x + 1"] * 120)},
        {"program": "fun f(n) { return n }; print f(a)", "context": "call-string:1"},
    ],
    ids=range(6),
)
def test_no_exercise_shows_its_answer(visit, state):
    page = visit(**EXERCISE | {"program": BRANCHING} | state)
    expect(page.locator("#tables input").last).to_be_attached()
    assert not {*"{∅"} & {*page.locator("#working").inner_text()}
    assert "x_1" not in page.locator("#working").inner_text()
    page.click("#reveal")
    expect(page.locator("td.revealed")).to_have_count(1)


def test_on_a_phone_an_exercise_opens_on_its_table(visit, page):
    page.set_viewport_size({"width": 390, "height": 700})
    visit(**EXERCISE)
    expect(page.get_by_label("entry(1)")).to_be_in_viewport()


def test_a_version_is_compared_on_the_results_of_the_program(visit):
    loop = "s := 0; i := 0; while i < n do (s := 2*s + {}; i := i + 1)"
    page = visit(program=loop.format("a*b"), view="mine", version="t := a*b; " + loop.format("t"))
    expect(page.locator("#judgement h2").first).to_contain_text("Proved")
    page.fill("#version", loop.format("a*b") + "; i := 0")
    expect(page.locator("#judgement h2").first).to_contain_text("Wrong")
    assert "--" not in page.locator("#judgement").inner_text()
    page.fill("#results", "s")
    expect(page.locator("#judgement h2").first).to_contain_text("Proved")
    page.fill("#program", "while")
    expect(page.locator("#error")).to_be_visible()
    expect(page.locator("body")).not_to_contain_text("Proved", use_inner_text=True)


def test_the_address_holds_a_remembered_program_and_the_draft_its_passes(visit, server):
    page = visit(program="print 0")
    page.fill("#program", "print 77")
    page.click("#order summary")
    page.get_by_role("checkbox", name="dce", exact=True).first.uncheck()
    expect(page.locator("#passes-off")).to_contain_text("dce")
    page.get_by_role("checkbox", name="dce", exact=True).first.check()
    page.goto("about:blank")
    page.goto(server.address)
    expect(page.locator("#program")).to_have_value("print 77")
    assert "print+77" in page.url and "off=" not in page.url
    page.evaluate("localStorage.clear()")
    page.reload()
    expect(page.locator("#program")).to_have_value("print 77")


def test_going_back_two_entries_loses_no_typing(visit):
    page = visit(program="print 1")
    open_view(page, "Passes")
    page.fill("#program", "print 2")
    page.select_option("#examples", label="TIP")
    expect(page.locator("#ending")).to_have_value(".tip")
    page.evaluate("history.go(-2)")
    expect(page.locator("#program")).to_have_value("print 2")
    page.select_option("#examples", label="TIP")
    page.fill("#program", "x := 3")
    expect(page.locator("#ending")).to_have_value("")


def test_a_run_stands_beside_the_table(visit):
    page = visit(program="x := a + 1; print x", args="a=4", view="analyses", analysis="parity")
    page.click("#show-run")
    expect(page.locator("#a-run tr").last).to_have_text("245")
    expect(page.locator("#a-run")).to_contain_text("No run contradicts")


def test_pictures_tell_their_parts_apart(visit):
    page = visit(program=BRANCHING, view="analyses", analysis="loops")
    expect(page.locator("#facts .frame")).to_have_text("loop B2")
    expect(page.locator("#facts path.bold").first).to_be_attached()
    page.select_option("#analysis", "dag")
    expect(page.locator("#facts .frame").first).to_have_text("B1")
    page.select_option("#analysis", "interference")
    expect(page.locator("#facts .box").first).to_contain_text("c:")
    svg = saved_by(page, page.locator("#facts").get_by_role("button", name="SVG"))
    assert "polygon" not in svg and "rgba(" in svg
