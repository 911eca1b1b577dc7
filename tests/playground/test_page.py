from urllib.parse import urlencode

import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.ui import Select, WebDriverWait


class Page:
    def __init__(self, browser, address):
        self.browser, self.address = browser, address

    def open(self, **state):
        self.browser.get("about:blank")
        self.browser.get(f"{self.address}#{urlencode(state)}")
        self.wait_for("#facts", "network")

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def wait(self, condition):
        WebDriverWait(self.browser, 30, poll_frequency=0.02).until(lambda _: condition())

    def wait_for(self, selector, text):
        self.wait(lambda: text in self.find(selector).text)

    def type(self, text):
        self.find("#spec").send_keys(Keys.CONTROL, "a")
        self.find("#spec").send_keys(text)

    def pictures(self):
        return self.browser.execute_script(
            "return [...document.querySelectorAll('#diagrams img')].map(i => i.src)"
        )


@pytest.fixture
def page(browser, address):
    browser.set_window_size(1280, 900)
    page = Page(browser, address)
    page.open()
    return page


def test_typing_updates_the_page_and_its_link(page):
    before = page.pictures()
    page.type("modes a=2, b=3, c=4; chain(a,b,c)")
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
    Select(page.find("#table")).select_by_value("ucb_admissions")
    page.wait_for("#scores", "21.74")  # R's loglin: 21.735507
    page.wait(lambda: page.find("#factors").get_property("naturalWidth") > 0)
    page.type("body(2)")
    page.wait_for("#scores", "20.20")
    Select(page.find("#example")).select_by_value("Tree")
    page.wait_for("#facts", "tensor tree")
    assert not page.find("#fit").is_displayed()


def test_a_name_stays_text(page):
    page.open(spec='("<img id=made src=x>", b) (b, c)')
    assert "<img id=made" in page.find("#formula").get_attribute("textContent")
    assert not page.browser.find_elements("id", "made")


def test_the_keyboard_reaches_a_download(page, downloads):
    page.find("#spec").send_keys(Keys.SHIFT, Keys.TAB, Keys.TAB)
    assert "TikZ" in page.browser.switch_to.active_element.text
    ActionChains(page.browser).send_keys(Keys.ENTER).perform()
    page.wait((downloads / "diagram.tex").exists)
    page.wait(lambda: r"\begin{tikzpicture}" in (downloads / "diagram.tex").read_text())


def test_a_narrow_window_needs_no_sideways_scrolling_and_nothing_comes_from_elsewhere(page):
    page.browser.set_window_size(380, 800)
    page.open(spec="body(2)", table="titanic")
    page.wait_for("#scores", "116.59")
    assert page.browser.execute_script("return document.documentElement.scrollWidth <= innerWidth")
    loaded = page.browser.execute_script("return performance.getEntriesByType('resource').map(e => e.name)")
    assert loaded
    assert all(name.startswith(page.address) for name in loaded)
