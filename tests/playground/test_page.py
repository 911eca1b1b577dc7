from itertools import count
from urllib.parse import parse_qs, urlencode, urlsplit

import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.ui import Select, WebDriverWait

import interactome as ia

LAPTOP, PHONE = (1366, 768), (390, 800)
CHAIN = "T[i,l] = A[i,j] B[j,k] C[k,m] D[m,l]"


class Page:
    visits = count()  # a new query loads the page afresh, and needs no new process as about:blank would

    def __init__(self, browser, address):
        self.browser, self.address = browser, address

    def open(self, size=LAPTOP, **state):
        self.resize(size)
        self.browser.get(f"{self.address}?{next(self.visits)}#{urlencode(state)}")
        self.wait_for("#facts", "network")

    def follow(self, **state):
        """Go to another link without loading the page again."""
        self.browser.execute_async_script(
            "addEventListener('hashchange', () => arguments[1]()); location.hash = arguments[0]",
            urlencode(state),
        )
        self.settle()

    def resize(self, size):
        if tuple(self.browser.get_window_size().values()) != size:
            self.browser.set_window_size(*size)

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def wait(self, condition):
        WebDriverWait(self.browser, 60, poll_frequency=0.05).until(lambda _: condition())

    def wait_in_page(self, condition, *arguments):
        """Much cheaper than asking through the driver again and again."""
        self.browser.execute_async_script(
            f"const check = () => ({condition}) ? [...arguments].at(-1)() : setTimeout(check, 20); check()",
            *arguments,
        )

    def settle(self):
        self.wait_in_page("results.ariaBusy === 'false'")

    def click(self, selector):
        self.find(selector).click()
        self.settle()

    def choose(self, menu, value):
        Select(self.find(menu)).select_by_value(value)
        self.settle()

    def handle(self, place):
        return self.find(f'[data-place="{place}"]')

    def centre(self, place):
        box = self.handle(place).rect
        return complex(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)

    def drag(self, place, shift):
        actions = ActionChains(self.browser, duration=10).click_and_hold(self.handle(place))
        actions.move_by_offset(round(shift.real), round(shift.imag)).release().perform()
        self.settle()

    def link(self):
        return parse_qs(urlsplit(self.browser.current_url).fragment)

    def pins(self):
        pins = (pin.rsplit("=", 1) for pin in self.link().get("pin", []))
        return {name: tuple(map(float, at.split(","))) for name, at in pins}

    def open_table(self, path):
        self.find("#file").send_keys(str(path))
        self.wait_for("#table", path.name)
        self.settle()

    def wait_for(self, selector, text):
        shows = "(e) => e.checkVisibility() && e.innerText.includes(arguments[1])"
        self.wait_in_page(f"({shows})(document.querySelector(arguments[0]))", selector, text)

    def paste(self, text, into="#spec"):
        self.browser.execute_script("arguments[0].focus(); arguments[0].select()", self.find(into))
        self.browser.execute_cdp_cmd("Input.insertText", {"text": text})
        self.settle()

    def offers(self):
        return {
            button.text: button for button in self.browser.find_elements("css selector", "#offers button")
        }

    def downloaded(self, format, folder):
        file = folder / f"diagram.{format}"
        file.unlink(missing_ok=True)
        self.find(f"[data-format={format}]").click()
        self.wait(lambda: file.exists() and file.stat().st_size)
        content = file.read_bytes()
        file.unlink()
        return content

    def pictures(self):
        return self.browser.execute_script(
            "return [...document.querySelectorAll('#diagrams img')].map(i => i.src)"
        )


@pytest.fixture
def page(browser, address):
    browser.set_script_timeout(60)
    return Page(browser, address)


def test_typing_updates_the_page_and_its_link(page):
    page.open()
    before = page.pictures()
    page.find("#spec").send_keys(Keys.CONTROL, "a")
    page.find("#spec").send_keys("modes a=2, b=3, c=4; chain(a,b,c)")
    page.wait_for("#facts", "tensor train")
    page.wait_for("#facts", "15")
    assert len(set(page.pictures()) - set(before)) == 3
    assert len(page.browser.find_elements("css selector", "#formula msubsup")) == 2
    page.browser.refresh()
    page.wait_for("#facts", "tensor train")


def test_a_mistake_is_marked_and_the_picture_stays(page):
    page.open(spec='modes "𝒳", day, hour; (day,hour)')
    before = page.pictures()
    page.find("#spec").send_keys(Keys.END, Keys.LEFT, Keys.LEFT, "u")
    page.wait_for("#message", 'did you mean "hour"')
    assert page.find("#backdrop mark").get_attribute("textContent") == "houur"
    assert page.pictures() == before
    assert "^" not in page.find("#message").text


def test_a_slow_reply_is_never_shown_over_a_newer_spec(page):
    page.open()
    page.browser.execute_script("""
        const real = window.fetch;
        window.seen = [];
        new MutationObserver(() => seen.push(facts.textContent)).observe(facts, {childList: true});
        window.fetch = async (url, request) => {
            const reply = await real(url, request);
            if (request.body.includes("star")) await new Promise((resolve) => setTimeout(resolve, 500));
            return reply;
        };
        for (const text of ["star(1: 2..5)", "chain(1..4)"]) {
            spec.value = text;
            spec.dispatchEvent(new Event("input"));
        }
    """)
    page.wait_for("#facts", "tensor train")
    assert not any("tree" in text for text in page.browser.execute_script("return seen"))


def test_a_table_shows_the_fit_and_its_factors(page):
    page.open()
    Select(page.find("#table")).select_by_value("ucb_admissions")
    page.wait_for("#scores", "21.74")  # R's loglin: 21.735507
    page.wait(lambda: page.find("#factors").get_property("naturalWidth") > 0)
    assert page.find("#factors").rect["width"] / page.find("#factors").get_property("naturalWidth") > 1.1
    page.paste("body(2)")
    page.wait_for("#scores", "20.20")
    Select(page.find("#example")).select_by_value("Tree")
    page.wait_for("#facts", "tensor tree")
    assert not page.find("#fit").is_displayed()


def test_a_name_stays_text(page):
    page.open(spec='("<img id=made src=x>", b) (b, c)')
    assert "<img id=made" in page.find("#formula").get_attribute("textContent")
    page.follow(spec="(a,b)", style="<img id=made src=x>=box")
    assert "<img id=made" in page.find("#style-mistake").text
    assert not page.browser.find_elements("id", "made")


def test_the_keyboard_reaches_a_download(page, downloads):
    page.open()
    page.find("#spec").send_keys(Keys.SHIFT, Keys.TAB, Keys.TAB)
    assert "TikZ" in page.browser.switch_to.active_element.text
    ActionChains(page.browser).send_keys(Keys.ENTER).perform()
    page.wait((downloads / "diagram.tex").exists)
    page.wait(lambda: r"\begin{tikzpicture}" in (downloads / "diagram.tex").read_text())


def test_a_narrow_window_needs_no_sideways_scrolling_and_nothing_comes_from_elsewhere(page):
    fits = "return document.documentElement.scrollWidth <= innerWidth"
    page.open((380, 800), spec="body(2)", table="titanic")
    page.wait_for("#scores", "116.59")
    assert page.browser.execute_script(fits)
    page.follow(spec=CHAIN, view="contraction", labels="A" * 80)
    assert page.find("#labels-mistake").is_displayed() and page.browser.execute_script(fits)
    loaded = page.browser.execute_script("return performance.getEntriesByType('resource').map(e => e.name)")
    assert loaded
    assert all(name.startswith(page.address) for name in loaded)


@pytest.mark.parametrize("size", [PHONE, (1920, 1080), LAPTOP])
def test_the_diagrams_fill_their_room(page, size):
    page.open(size)
    for spec in ["chain(1..8)", "modes 1..9; grid(3)"]:
        page.follow(spec=spec)
        room = page.find("#diagrams").rect
        boxes = [figure.rect for figure in page.browser.find_elements("css selector", "figure")]
        spans = [
            (max(box[edge] + box[side] for box in boxes) - min(box[edge] for box in boxes)) / room[side]
            for edge, side in (("x", "width"), ("y", "height"))
        ]
        assert 0.95 < max(spans) < 1.05
        assert page.handle("interactions 1").rect["width"] > size[0] / 50
        assert page.find("#independence").text and page.find("#help").text
        assert size == PHONE or page.browser.execute_script(
            "return [facts, independence, help].every(e => e.getBoundingClientRect().bottom <= innerHeight)"
        )


def test_fields_go_into_the_link_the_command_and_a_download_but_for_their_mistakes(page, downloads):
    page.open(spec=CHAIN, view="network")
    page.click("[aria-controls=options]")
    page.click("#take-rows")
    assert page.find("[name=rows]").get_property("value") == "A B C D"
    page.paste("A B\nD C", "[name=rows]")
    page.paste("A,B=diamond\nC=red", "[name=style]")
    page.paste("G=A,Q", "[name=groups]")
    page.choose("[name=legs]", "circled")
    assert '"Q"' in page.find("#groups-mistake").text and not page.find("#style-mistake").text
    assert page.find("#spec").get_attribute("aria-invalid") == "false"
    assert "--legs circled --style A,B=diamond --style C=red -o" in page.find("#command").text
    expected = ia.draw(
        CHAIN, "network", rows="A B / D C", style={"A,B": "diamond", "C": "red"}, legs="circled"
    )
    assert page.downloaded("svg", downloads) == expected.to_bytes("svg")

    pictures = page.pictures()
    page.browser.refresh()
    page.wait_for("#groups-mistake", '"Q"')
    assert page.pictures() == pictures
    page.choose("#example", "Messages")  # it brings its own view and fields
    assert page.link().keys() == {"spec", "view", "theme", "root"}
    page.choose("#example", "Ring")
    assert page.link().keys() == {"spec", "view", "theme"} and len(page.pictures()) == 3


def test_stages_are_stepped_through_and_the_link_keeps_the_place(page, downloads):
    page.open(spec=CHAIN, view="contraction", stage=2)
    seen = {}
    for _ in range(4):
        seen[page.find("#stage-name").text] = page.pictures()[0]
        page.click("#next")
    assert [*seen] == ["step 2 of 3", "step 3 of 3", "all 3 steps", "step 1 of 3"]
    assert len({*seen.values()}) == 4
    page.find("#stage").send_keys(Keys.LEFT)
    assert page.pictures() == [seen["step 1 of 3"]] and page.link()["stage"] == ["1"]
    page.click("#overlays")
    assert page.link()["overlays"] == ["1"]
    assert page.downloaded("tex", downloads) == ia.draw(CHAIN, "contraction").to_bytes("tex", overlays=True)
    page.choose("#view", "equation")
    assert not page.find("#stepper").is_displayed()


def test_a_bayesian_network_has_bars_and_offers_its_arrows_and_a_doubt_is_shown(page):
    page.open(spec="(c|a,b)")
    assert "".join(page.find("#formula").get_attribute("textContent").split()) == "p(a,b,c)=p(a)p(b)p(c|a,b)"
    page.offers()["Show its arrows"].click()
    page.wait_for("#diagrams", "Bayesian network")
    page.paste("cyc(4)")
    assert "cyc(1..4)" in page.find("#message").text


def test_a_table_that_does_not_fit_the_spec_offers_what_does(page):
    page.open(spec="(Hair,Eye)")
    page.choose("#table", "titanic")
    assert [*page.offers()][1:] == ["Use the table “Hair and eye colour”", "Use no table"]
    page.offers()["Use no table"].click()
    page.settle()
    assert page.link()["spec"] == ["(Hair,Eye)"] and not page.offers()
    page.choose("#table", "ucb_admissions")
    page.offers()["Use the spec (Admit,Dept) (Gender,Dept)"].click()
    page.wait_for("#scores", "21.74")
    page.paste("(Admit,Dpt)")  # a slip of the hand is no reason to change the table
    assert page.find("#message").text and not page.offers()


def test_a_drag_pins_a_node_and_the_link_and_a_download_follow(page, downloads):
    def relative(mode):
        return (page.centre(f"network {mode}") - (a := page.centre("network a"))) / (
            page.centre("network d") - a
        )

    spec = "P[a,b,c,d] = A[a,p] B[p,b,q] C[q,c,r] E[r,d]"
    page.open(spec=spec)
    page.choose("#view", "network")
    page.choose("#theme", "dark")
    before, unit = (
        {node: relative(node) for node in "BbC"},
        page.centre("network d") - page.centre("network a"),
    )
    page.drag("network B", 60j)
    assert relative("B") == pytest.approx(before["B"] + 60j / unit, abs=0.01)
    assert relative("b") == pytest.approx(before["b"] + 60j / unit, abs=0.01)  # its leg goes along
    assert relative("C") == pytest.approx(before["C"], abs=0.01)
    assert "--pin B=" in page.find("#command").text

    pictures = page.pictures()
    page.browser.refresh()
    page.wait(lambda: page.pictures() == pictures)
    assert page.find("html").value_of_css_property("background-color") == "rgba(21, 24, 29, 1)"
    expected = ia.draw(spec, "network", theme="dark", positions=page.pins()).to_bytes("png")
    assert page.downloaded("png", downloads) == expected


def test_pins_outlast_edits_and_can_be_freed(page):
    page.open(spec="cyc(a,b,c,d)")
    unpinned = page.pictures()
    page.handle("interactions a").send_keys(Keys.UP, Keys.UP)
    page.settle()
    pins = page.pins()
    assert pins["a"][1] - pins["b"][1] == pytest.approx(0.5)
    page.paste("chain(a,b,c,e)")
    assert page.pins() == {mode: pins[mode] for mode in "abc"}
    page.paste("cyc(a,b,c,d)")
    assert page.pins() == pins

    page.drag("interactions a", page.centre("interactions c") - page.centre("interactions a"))
    assert "went back" in page.find("#message").text
    assert page.pins() == pins

    ActionChains(page.browser).double_click(page.handle("interactions c")).perform()
    page.settle()
    assert page.pins().keys() == {*"abd"}
    page.find("#unpin").click()
    page.settle()
    assert (page.pins(), page.pictures()) == ({}, unpinned)


def test_a_link_with_bad_fields_still_opens(page):
    page.open(spec="(a,b)", view="side", theme="pink", table="own", pin="a=1,x", legs="x", stage="-1.5")
    assert len(page.pictures()) == 3


def test_a_question_about_a_table_is_answered_with_a_button(page, tmp_path):
    path = tmp_path / "<b id=made>.csv"
    path.write_text("<i id=made>,age,yes,no\nN,young,20,4\nN,old,10,6\nS,young,3,12\nS,old,7,18\n")
    page.open()
    page.open_table(path)
    (button,) = (b for b in page.browser.find_elements("css selector", "#notes button") if "wide" in b.text)
    button.click()
    page.wait_for("#hint", "<i id=made> (2)")
    page.paste('modes "<i id=made>", column; body(1)')
    page.wait_for("#scores", "20.93")  # 2 × (60 ln 1.5 + 20 ln 0.5)
    assert path.name in page.find("#fit-title").text
    assert not page.browser.find_elements("id", "made")

    pictures = page.pictures()
    page.browser.refresh()  # the link has the diagram, though not the table
    page.wait(lambda: page.pictures() == pictures)
    assert not page.find("#fit").is_displayed()


def test_a_control_changes_the_reading_and_a_forgotten_table_is_sent_again(page, client, tmp_path):
    path = tmp_path / "votes.csv"
    path.write_text("sex,vote,n\nf,yes,3\nf,no,4\nm,yes,5\nm,no,6\nm,NA,2\n")
    page.open()
    page.open_table(path)
    assert "vote (3)" in page.find("#hint").text
    assert "no answer" in page.find("#notes").text
    for other in "abcd":
        client.post("api/table", content=other, headers={"Content-Type": "application/octet-stream"})
    page.find("#reading-summary").click()
    page.choose("[name=na]", "drop")
    assert "vote (2)" in page.find("#hint").text


def test_too_large_a_file_is_refused_with_the_limit(page, tmp_path):
    (tmp_path / "large.csv").write_bytes(b"a,b\n" * 1_250_001)
    page.open()
    page.find("#file").send_keys(str(tmp_path / "large.csv"))
    page.wait_for("#message", "up to 5 MB")


def test_a_long_fit_does_not_hold_up_the_next_spec(page):
    page.open(spec="tr(200)", table="titanic")
    page.browser.execute_script("""
        window.titles = [];
        const title = document.getElementById("fit-title");
        new MutationObserver(() => titles.push(title.textContent)).observe(title, {childList: true});
        spec.value = "body(2)";
        spec.dispatchEvent(new Event("input"));
    """)
    page.wait_for("#scores", "116.59")
    assert not any("No fit" in title for title in page.browser.execute_script("return titles"))
