"""The report, in a real browser."""

from xml.etree import ElementTree

import pytest

from passes.solvers.strategies import SOLVERS
from tests.browser import choose, expect, needs_chromium, open_view, saved_by
from tests.support import PROGRAMS, SHARED, campaign, cli, long, needs_posix, needs_shared
from toyc.analyzer import ANALYSES
from toyc.support.plugin_files import summary_of

pytestmark = needs_chromium


@pytest.fixture
def show(page, tmp_path):
    """Opens the report on a program. The page must load nothing else."""
    path, requests = tmp_path / "r.html", set()
    page.on("request", lambda request: requests.add(request.url.partition("#")[0]))

    def open_report(*words, status=0, view="result"):
        assert cli("report", *words, "-o", path).status == status
        page.goto(f"{path.as_uri()}#view={view}")
        return page

    yield open_report
    assert requests == {path.as_uri()}


def test_the_top_shows_both_programs_and_the_verdict(show, write):
    page = show(write("a.w", "if a*a = 2 then\n  print 1;\nprint a*a"), "a=3")
    expect(page.locator("#verdict")).to_contain_text("lines that no input reached: 2")
    expect(page.locator("#operations")).to_contain_text("5 → 4")
    expect(page.locator("#source .unreached")).to_have_text("print 1;")
    expect(page.locator("#optimised")).to_contain_text("T_{a*a} := a * a")


@needs_posix
def test_a_mismatch_is_shown(show, write):
    page = show(write("a.w", "print a+1"), "--external", "sed s/+/-/", status=1)
    expect(page.locator("#verdict")).to_contain_text("MISMATCH")


def test_lines_are_linked_both_ways(show, write):
    page = show(write("a.w", "x := 1;\nprint a;\nprint b + x"))
    page.locator("#source li", has_text="print b + x").hover()
    expect(page.locator("#optimised .linked")).to_have_text("print b + 1")
    page.locator("#optimised li", has_text="print a").hover()
    expect(page.locator("#source .linked")).to_have_text("print a;")


def test_work_is_seen_to_leave_a_loop(show):
    page = show(PROGRAMS / "invariant.w", view="passes")
    choose(page, "dce")
    expect(page.locator(".before .row.deleted")).to_have_text("d := d * 3 + n")
    choose(page, "licm")
    for side, count in ((".before", "×10"), (".after", "×1")):
        expect(page.locator(f"{side} .row.moved")).to_have_count(4)
        expect(page.locator(f"{side} .box:has(.moved) .count")).to_have_text(count)
    expect(page.locator(".diff .plus", has_text="T_{a*b} := a * b")).to_be_visible()


def test_a_remark_leads_to_its_line_and_its_fact_and_back(show):
    page = show(PROGRAMS / "invariant.w", view="passes")
    choose(page, "dce")
    page.locator(".remarks .line").click()
    expect(page.locator("#source .linked")).to_contain_text("d := d*3 + n")
    page.go_back()
    page.locator(".remarks .why").click()
    expect(page.locator("#analysis")).to_have_value("true-lv")
    expect(page.locator("#facts .pointed")).to_contain_text("d := d * 3 + n")
    page.click("#back")
    expect(page.locator("#pass h3")).to_contain_text("dce")


@campaign
def test_every_graph_fits_and_shows_its_change_on_the_first_screen(show):
    page = show(PROGRAMS / "bubble_sort.w", view="passes")
    for tab in page.get_by_role("tab").all():
        tab.click()
        expect(tab).to_have_attribute("aria-selected", "true")
        changed = page.locator(".canvas .row:is(.inserted, .moved, .deleted)")
        if changed.count():
            expect(changed.first).to_be_in_viewport()
        page.wait_for_function(
            "[...document.querySelectorAll('#pass .canvas')]"
            ".every(canvas => canvas.scrollWidth <= canvas.clientWidth)"
        )
    page.locator(".after").get_by_label("Zoom in").click(click_count=3)
    assert page.locator(".after .canvas").evaluate("c => c.scrollWidth > c.clientWidth")


def test_the_timeline_works_by_keyboard(show):
    page = show(PROGRAMS / "invariant.w", view="passes")
    page.get_by_role("tab").first.focus()
    page.keyboard.press("ArrowDown")
    expect(page.locator("#pass h3")).to_contain_text("dce")


def test_pointing_at_a_variable_lights_its_chains(show):
    page = show(PROGRAMS / "available.w", view="analyses")
    page.locator("#facts .name[data-label='3'][data-variable='k']").hover()
    expect(page.locator("#chain")).to_contain_text("ud(k, 3) = {1, 5}")
    expect(page.locator("#facts .definition")).to_have_count(2)
    page.mouse.move(0, 0)
    page.locator("#facts .name[data-label='4'][data-writes='yes']").focus()
    expect(page.locator("#chain")).to_contain_text("du(j, 4) = {2, 4, 5}")


def test_stepping_through_a_solver(show):
    page = show(PROGRAMS / "available.w", view="analyses")
    entry = page.locator("#facts .box[data-label='5'] [data-side='entry']")
    expect(entry).to_have_text("{a+k}")
    page.select_option("#solver", "lifo")
    expect(entry).to_have_text("{a+k, i*j, i*j-1, j+1}")
    page.click("#next")
    page.keyboard.press("ArrowRight")
    expect(page.locator("#step")).to_contain_text("exit(1) changed to {i*j, i*j-1}")
    expect(page.locator("#step")).to_contain_text("AEexit(1) = (AEentry(1)")
    expect(page.locator("#step")).to_contain_text("worklist: [entry(2), ")
    page.click("#last")
    expect(entry).to_have_text("{a+k}")


def test_the_table_fills_in_round_by_round(show):
    page = show(PROGRAMS / "available.w", view="analyses")
    page.select_option("#solver", "round-robin")
    expect(page.locator("#tables td.pending")).to_have_count(10)
    page.click("#next", click_count=2)
    expect(page.locator("#tables td.pending")).to_have_count(8)
    expect(page.locator("#tables td.current")).to_have_text("{i*j, i*j-1} round 1")
    expect(page.locator("#step")).to_contain_text("Round 1, step 2")


def test_the_books_tables_and_the_graph_can_be_saved(show):
    page = show(PROGRAMS / "available.w", view="analyses")
    expect(page.locator("#tables")).to_contain_text("AEentry(2) = AEexit(1) ∩ AEexit(5)")
    kill_and_gen = page.locator("#tables figure", has_text="Kill and gen")
    latex = saved_by(page, kill_and_gen.get_by_role("button"))
    assert latex.startswith("\\documentclass") and "kill" in latex
    svg = ElementTree.fromstring(saved_by(page, page.locator("#facts").get_by_text("SVG")))
    assert "entry {a+k}" in svg.itertext()


def test_clicking_a_fact_shows_the_path_that_why_prints(show, write):
    program = write("a.w", "x := 1; if c > 0 then x := 2 else y := 3; print x")
    page = show(program, view="analyses")
    page.select_option("#analysis", "lv")
    page.locator("#facts .box[data-label='1'] [data-side='exit'] .ask", has_text="x").click()
    assert "2 → 4 → 5" in cli("analyze", "lv", program, "--why", "x@exit(1)").out
    expect(page.locator("#step")).to_contain_text("2 → 4 → 5")
    expect(page.locator("#facts .box.on-path .label")).to_have_text(["1", "2", "4", "5"])


def test_an_analysis_after_a_pass(show):
    page = show(PROGRAMS / "invariant.w", view="analyses")
    last = page.locator("#stage option").last.get_attribute("value")
    expect(page.locator("#facts")).not_to_contain_text("T_{a*b}")
    page.select_option("#stage", last)
    expect(page.locator("#facts")).to_contain_text("T_{a*b}")


def test_an_analysis_with_contexts(show, write):
    text = "proc d(val x, res y) is y := x + x end; call d(2, a); call d(5, b); print a + b"
    page = show(write("a.w", text), view="analyses")
    page.select_option("#analysis", "const")
    expect(page.locator("#facts")).not_to_contain_text("b=10")
    page.select_option("#context", "functional")
    expect(page.locator("#facts")).to_contain_text("{a=4, b=10}")


def test_a_heap_has_a_points_to_graph(show):
    page = show(PROGRAMS / "list_reversal.w", view="analyses")
    expect(page.locator("#points-to .box")).to_have_count(4)
    assert sorted(page.locator("#points-to .box").all_inner_texts()) == ["h", "object 3", "r", "t"]


def test_a_dominator_tree_is_drawn(show):
    page = show(PROGRAMS / "smallest.tac", view="analyses")
    page.select_option("#analysis", "dominators")
    expect(page.locator("#facts .box")).to_have_text(["B1", "B2", "B3", "B4", "B5", "B6"])
    expect(page.locator("#tables")).to_contain_text("{B1, B2, B3, B5}")


@campaign
def test_nothing_is_left_out_of_eight_functions(show, write):
    functions = [f"@f{n}(x: int) {{ d: int = add x x; print x; }}" for n in range(7)]
    calls = " ".join(f"call @f{n} x;" for n in range(7))
    main = f"@main(x: int) {{ d: int = add x x; {calls} }}"
    page = show(write("a.bril", "\n".join([*functions, main])), "--passes", "dce", view="passes")
    expect(page.locator("#changed-function option")).to_have_count(8)
    page.select_option("#changed-function", "f6")
    expect(page.locator(".before .row.deleted")).to_contain_text("d")
    open_view(page, "Analyses")
    expect(page.locator("#function")).to_have_value("f6")
    expect(page.locator("#solver option")).to_have_count(len(SOLVERS))
    for option in page.locator("#analysis option").all():
        analysis = option.get_attribute("value")
        page.select_option("#analysis", analysis)
        expect(page.locator("#analysis-summary")).to_contain_text(summary_of(ANALYSES[analysis]))
    expect(page.locator("main")).not_to_contain_text("left out")


def test_on_a_phone_the_step_buttons_stay_in_sight(show, page):
    page.set_viewport_size({"width": 390, "height": 800})
    show(PROGRAMS / "available.w", view="analyses")
    for part in ("#facts .box", "#tables tr"):
        page.locator(part).last.scroll_into_view_if_needed()
        expect(page.locator("#next")).to_be_in_viewport()


def test_light_and_dark(show):
    page = show(PROGRAMS / "gcd.w")
    background = "getComputedStyle(document.body).backgroundColor"
    light = page.evaluate(background)
    page.emulate_media(color_scheme="dark")
    assert page.evaluate(background) != light
    page.click("#theme")
    assert page.evaluate(background) == light


def test_source_text_stays_text(show, write):
    name = "T_{</script><img src=x onerror=f()><!--}"
    page = show(write("a&b.w", f"// {name}\n{name} := a*b; x := 1; print {name} + a*b"))
    expect(page.locator("#source li").first).to_have_text(f"// {name}")
    open_view(page, "Analyses")
    expect(page.locator("#facts")).to_contain_text(name)
    expect(page.locator("img")).to_have_count(0)


@long
@needs_shared
def test_a_large_program_says_what_is_left_out(show, tmp_path):
    page = show(SHARED / "large" / "1k.w", "--no-prove", view="passes")
    expect(page.locator("#pass .note").first).to_contain_text("Showing 30 of")
    open_view(page, "Analyses")
    expect(page.locator("#facts .note")).to_contain_text("Showing the first 100 of")
    assert (tmp_path / "r.html").stat().st_size < 4_500_000
