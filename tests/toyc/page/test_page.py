"""`toyc serve`, as it is used in a real browser."""

from pathlib import Path
from urllib.parse import urlencode

import pytest

from tests.browser import expect, needs_chromium, open_view, saved_by
from tests.serving import serving

pytestmark = needs_chromium

LOOP = "proc p(val n, a, b, res s) is\n  while n > 0 do (s := s + a*b; n := n - 1)"
PLUGIN = """
from toyc.plugin import transform

@transform("{name}")
def run(function, context):
    pass
"""


@pytest.fixture(scope="module")
def server():
    with serving() as running:
        yield running


@pytest.fixture
def visit(page, server):
    """Follows a link. The page must ask nothing of any other server."""
    requests = []
    page.on("request", lambda request: requests.append(request.url))

    def follow(**state):
        page.goto(f"{server.address}#{urlencode(state)}")
        return page

    yield follow
    assert all(url.startswith(server.address) for url in requests)


def test_type_break_and_mend(visit):
    page = visit(program="")
    page.locator("#program").press_sequentially("x := 6;\nprint x * 7")
    expect(page.locator("#optimised")).to_contain_text("print 42")
    expect(page.locator("#status")).to_contain_text("Proved")
    expect(page.locator("#program-editor .keyword")).to_have_text("print")
    page.keyboard.type(" + + )")
    expect(page.locator("#error")).to_contain_text("Line 2, column")
    expect(page.locator("#program-editor .wrong mark")).to_be_attached()
    for _ in "+ )":
        page.keyboard.press("Backspace")
    page.keyboard.type("1")
    expect(page.locator("#optimised")).to_contain_text("print 43")
    expect(page.locator("#error")).to_be_hidden()


def test_a_late_answer_never_replaces_a_newer_one(visit):
    page, held = visit(program="print 1"), []
    expect(page.locator("#optimised")).to_contain_text("print 1")

    def hold_the_older(route):
        if "print 2" in route.request.post_data:
            held.append((route, route.fetch()))
        else:
            route.continue_()

    page.route("**/answer", hold_the_older)
    page.fill("#program", "print 2")
    while not held:
        page.wait_for_timeout(50)
    page.fill("#program", "print 3")
    expect(page.locator("#optimised")).to_contain_text("print 3")
    with page.expect_request_finished():
        held[0][0].fulfill(response=held[0][1])
    page.wait_for_timeout(200)
    expect(page.locator("#optimised")).to_contain_text("print 3")


def test_passes_are_switched_off_and_reordered(visit):
    page = visit(program="x := 2; print x; x := 0", pipeline="const-prop,dce")
    expect(page.locator("#optimised")).not_to_contain_text("x := 2")
    expect(page.locator("#optimised")).to_contain_text("print 2")
    page.click("#order summary")
    page.get_by_label("Run dce earlier").click()
    expect(page.locator("#pipeline")).to_have_value("dce,const-prop")
    expect(page.locator("#optimised")).to_contain_text("x := 2")
    page.get_by_role("checkbox", name="const-prop").uncheck()
    expect(page.locator("#optimised")).to_contain_text("print x")


def test_arguments_and_input_are_used(visit):
    page = visit(program="read n; while n > k do n := n / 2; print n", args="k=1", input="64")
    expect(page.locator("#operations")).to_contain_text("k=1")
    expect(page.locator("#operations")).to_contain_text("64")
    page.fill("#args", "nonsense=1")
    expect(page.locator("#run")).to_contain_text("nonsense")
    expect(page.locator("#verdict")).to_contain_text("Proved")


@pytest.mark.parametrize("args", ["i=2, j=1", "i = 2; j = 1", "2, 1", "2 j=1"])
def test_the_output_is_shown_for_arguments_as_people_type_them(visit, args):
    page = visit(program="print 10*i + j", args=args)
    for side in ("before", "after"):
        expect(page.locator(f"#output-{side}")).to_have_text("21")


def test_a_stage_that_fails_leaves_the_others_standing(visit, page):
    def without_a_proof(route):
        if route.request.post_data_json["question"] == ["proof"]:
            route.fulfill(json={"error": {"message": "This is over the limit.", "isLimit": True}})
        else:
            route.continue_()

    page.route("**/answer", without_a_proof)
    visit(program="print 6 * 7")
    expect(page.locator("#verdict h2")).to_contain_text("Tested")
    expect(page.locator("#verdict")).to_contain_text("The proof did not finish")
    expect(page.locator("#output-after")).to_have_text("42")


def test_the_optimisers_own_text_scores_as_the_optimiser_does(visit):
    page = visit(program=LOOP)
    expect(page.locator("#optimised")).to_contain_text("proc")
    text = "\n".join(page.locator("#optimised li").all_inner_texts())
    open_view(page, "Your version")
    page.fill("#version", text)
    expect(page.locator("#scores p")).to_have_count(4)
    mine, its, *_ = page.locator("#scores p").all_inner_texts()
    assert mine.partition(":")[2] == its.partition(":")[2]


def test_another_language_is_offered(visit):
    page = visit(program="x := 1; while x < 9 do x := x + 1; print x", ending=".tip")
    expect(page.locator("#error")).to_contain_text("set to TIP")
    page.click("#error button")
    expect(page.locator("#output-after")).to_have_text("9")


def test_tab_indents_and_text_and_theme_outlast_the_visit(visit, server):
    page = visit(program="")
    page.locator("#program").press("Tab")
    page.keyboard.type("print 5")
    page.keyboard.press("Escape")
    page.keyboard.press("Tab")
    expect(page.locator("#program")).not_to_be_focused()
    page.click("#theme")
    page.goto(server.address)
    expect(page.locator("#program")).to_have_value("  print 5")
    assert page.evaluate("document.documentElement.style.colorScheme") == "dark"


def test_a_link_holds_the_program_and_the_view_and_back_loses_no_typing(visit, browser):
    page = visit(program="print 0")
    open_view(page, "Analyses")
    page.select_option("#analysis", "lv")
    page.fill("#program", "y := x; print y")
    expect(page.locator("#facts .box").first).to_contain_text("y := x")
    other = browser.new_page()
    other.goto(page.url)
    expect(other.locator("#program")).to_have_value("y := x; print y")
    expect(other.locator("#facts .box [data-side='exit']").first).to_contain_text("y")
    other.close()
    page.go_back()
    expect(page.locator("#analysis")).to_have_value("ae")
    expect(page.locator("#program")).to_have_value("y := x; print y")
    page.select_option("#examples", label="Bril")
    expect(page.locator("#facts")).not_to_contain_text("y := x")
    page.go_back()
    expect(page.locator("#program")).to_have_value("y := x; print y")


def test_a_hand_optimisation_is_proved_or_refuted(visit):
    page = visit(program=LOOP, view="mine")
    hoisted = "proc p(val n, a, b, res s) is t := a*b; while n > 0 do (s := s + t; n := n - 1)"
    page.fill("#version", hoisted)
    expect(page.locator("#judgement h2").first).to_contain_text("Proved")
    expect(page.locator("#judgement .invariants")).to_contain_text("t' =")
    page.fill("#version", hoisted.replace("n > 0", "n > 0 and n <> 1234"))
    expect(page.locator("#judgement .mismatch")).to_contain_text("n=")
    expect(page.locator("#status")).to_contain_text("Wrong")
    page.fill("#version", "while")
    expect(page.locator("#version-error")).to_contain_text("Line 1")


def test_text_from_a_link_stays_text(visit):
    name = "T_{</textarea></script><img src=x onerror=f()>}"
    page = visit(program=f"{name} := a*b; print {name}", view="analyses", function=name, at=name)
    expect(page.locator("#facts")).to_contain_text(name)
    page.fill("#pipeline", name)
    expect(page.locator("#trouble")).to_contain_text("<img")
    expect(page.locator("img")).to_have_count(0)


def test_one_click_saves_the_report(visit, tmp_path):
    page = visit(program="print 6 * 7")
    (tmp_path / "r.html").write_text(saved_by(page, page.locator("#save-report")), encoding="utf-8")
    expect(page.locator("#optimised")).to_contain_text("print 42")
    offline = page.context.browser.new_page()
    offline.goto((tmp_path / "r.html").as_uri())
    expect(offline.locator("#optimised")).to_contain_text("print 42")
    offline.close()


def test_files_are_followed_and_never_written(page, write):
    program, plugin = write("a.w", "print 1 + 1"), write("mine.py", PLUGIN.format(name="one"))
    with serving(program, "--plugin", plugin) as server:
        page.goto(server.address)
        expect(page.locator("#optimised")).to_contain_text("print 2")
        write(program, "print 2 + 2")
        expect(page.locator("#optimised")).to_contain_text("print 4")
        page.fill("#program", "print 3 + 3")
        write(program, "print 4 + 4")
        expect(page.locator("#on-disk")).to_contain_text("a.w is different on disk")
        expect(page.locator("#program")).to_have_value("print 3 + 3")
        page.click("#on-disk button")
        expect(page.locator("#optimised")).to_contain_text("print 8")
        page.fill("#pipeline", "another")
        expect(page.locator("#trouble")).to_contain_text("another")
        write(plugin, PLUGIN.format(name="another"))
        expect(page.locator("#trouble")).to_be_hidden()
        expect(page.locator("#optimised")).to_contain_text("print 4 + 4")
    assert Path(program).read_text() == "print 4 + 4"


def test_verifying_marks_the_lines_until_they_change(visit):
    text = "assume n >= 0;\nassert n + 1 > 0;\nprint 6 / (n mod 2 + 1);\nassert n != 7"
    page = visit(program=text, view="verify")

    def marked(answer):
        return page.locator(f"#program-editor [data-answer={answer}]")

    expect(marked("fails")).to_have_count(2)
    expect(marked("holds")).to_contain_text("print 6")
    expect(page.locator("#checks")).to_contain_text("only because integers wrap")
    page.select_option("#integers", "unbounded")
    expect(marked("holds")).to_have_count(2)
    expect(page.locator("#checks")).to_contain_text("n=7")
    page.fill("#program", "x := 1;\n//@ assert x = ;")
    expect(page.locator("#error")).to_contain_text("Line 2")
    expect(page.locator("[data-answer]")).to_have_count(0)


def test_tables_have_the_books_integers_and_an_earlier_link_keeps_its_own(visit):
    page = visit(view="analyses", analysis="interval")
    expect(page.locator("#tables")).to_contain_text("Integers are unbounded")
    page.check("#wrap")
    expect(page.locator("#tables")).to_contain_text("Integers wrap")
    page.uncheck("#wrap")
    page.reload()
    expect(page.locator("#tables")).to_contain_text("Integers are unbounded")
    page = visit(program="x := 0; while c > 0 do x := x + 1", view="analyses", analysis="interval")
    expect(page.locator("#tables")).to_contain_text("c=[1,max]")


def test_a_wrong_invariant_is_marked_and_a_button_repeats_a_failure(visit):
    text = "i := 0;\n{inv: i < 3}\nwhile i < 3 do i := i + 1;\nprint 77;\nprint 1 / (n - 5)"
    page = visit(program=text, view="verify")
    expect(page.locator("#program-editor [data-answer=fails]").first).to_contain_text("inv")
    expect(page.locator("#checks tr", has_text="i < 3")).to_contain_text("is not kept")
    page.click("#checks button")
    expect(page.locator("#checks pre")).to_have_text("77\ntrap in line 5: division by zero")


def test_a_step_that_widens_says_so(visit):
    text = "i := 0; while i < 10 do i := i + 1"
    page = visit(program=text, view="analyses", analysis="interval", counting="usual")
    expect(page.locator("#step")).to_contain_text("The solution")
    for _ in range(13):
        page.click("#next")
    expect(page.locator("#step")).to_contain_text("It widens {i=[1,1]} ∇ {i=[1,2]}")
