"""What all integrations share: the options, the alt text and the place of a mistake."""

import re
from xml.etree import ElementTree

import pytest

import interactome as ia
from interactome.cli.draw import command
from interactome.integrations.blocks import BlockError, draw_block, read_block


def figure_of(text, flags=""):
    return draw_block(read_block(text.split("\n"), 11, line=10, flags=flags))


@pytest.mark.parametrize(
    ("header", "flags"),
    [
        (":view: steps\n:factor-labels:\n:label: a=\\mu\\;p(x;y)\n:label: b=y\n:title: Two words", ""),
        (":view: steps\n:factor_labels: true\n:labels: a=\\mu\\;p(x;y); b=y\n:title: 'Two words'", ""),
        ('---\nview: steps\nfactor-labels: yes\nlabel: a=\\mu\\;p(x;y); b=y\ntitle: "Two words"\n---', ""),
        ("", "--view steps --factor-labels --label a=\\mu\\;p(x;y) --label=b=y --title 'Two words'"),
        (":sizes: false", 'view=steps factor_labels label="a=\\mu\\;p(x;y); b=y" title="Two words"'),
    ],
)
def test_every_way_to_write_options_means_the_same(header, flags):
    labels = {"a": r"\mu\;p(x;y)", "b": "y"}
    expected = ia.draw("(a,b)", "steps", factor_labels=True, labels=labels, title="Two words")
    assert figure_of(f"{header}\n(a,b)", flags).to_bytes("json") == expected.to_bytes("json")


def test_a_block_takes_every_option_of_the_command_that_is_not_about_files():
    with pytest.raises(BlockError) as caught:
        figure_of(":zzz:\n(a,b)")
    flags = {max(option.opts, key=len).lstrip("-") for option in command.params}
    assert flags - set(re.findall(r"[\w-]+", str(caught.value))) == {
        "spec",
        "overlays",
        "output",
        "format",
        "standalone",
        "dpi",
    }


@pytest.mark.parametrize(
    ("text", "flags", "line", "message"),
    [
        (":view: network\n\n(a,b)\n(b,,c)", "", 14, "a mode is missing here (line 14, column 4)"),
        ("(a,b)\n:veiw: network", "", 12, 'Did you mean "view"?'),
        (":sizes:\n:view: stairs\n(a,b)", "", 12, "'stairs' is not one of"),
        (":sizes: 3\n(a,b)", "", 11, "on or off"),
        (":shape: 2,0\n(a,b)", "", 11, "is not a shape"),
        (":label: c=x\n(a,b)", "", 10, 'labels names "c"'),
        (":highlight: (a,c)\n(a,b)", "", 10, 'unknown mode "c"'),
        ("(a,b)", "--title 'open", 10, "never closed"),
        ("", "", 10, "empty"),
    ],
)
def test_a_mistake_has_its_line(text, flags, line, message):
    with pytest.raises(BlockError, match=re.escape(message)) as caught:
        figure_of(text, flags)
    assert caught.value.line == line


def test_alt_text_is_given_or_tells_the_model():
    given = ElementTree.fromstring(figure_of(':alt: A <pair> & "more"\n(a,b)').html())
    assert (given.get("role"), given.get("aria-label")) == ("img", 'A <pair> & "more"')
    assert "(day,hour)" in ElementTree.fromstring(figure_of("(day,hour)").html()).get("aria-label")


def test_html_shares_no_name_with_its_page_and_follows_its_ink_unless_given_a_theme():
    html = figure_of("(a,b)").html()
    elements = list(ElementTree.fromstring(html).iter())
    assert not any(element.get("id") for element in elements)
    assert all(element.get("class", "ia-").startswith("ia-") for element in elements)
    assert "currentColor" in html
    assert "currentColor" not in figure_of(":theme: dark\n(a,b)").html()
