"""Reading the labels of a picture as it is drawn."""

import itertools

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text


def drawn_texts(picture):
    """The text and box of every label that a PNG shows."""
    drawn = []
    with pytest.MonkeyPatch.context() as patch:
        real = Text.draw

        def record(text, renderer):
            real(text, renderer)
            if text.get_visible() and text.get_text().strip():
                drawn.append((text.get_text(), text.get_rotation(), text.get_window_extent(renderer)))

        patch.setattr(Text, "draw", record)
        FigureCanvasAgg(picture.figure)
        picture.to_bytes("png", dpi=picture.figure.dpi)
    return drawn


def assert_tidy(picture):
    texts = drawn_texts(picture)
    page = picture.figure.bbox
    for text, _, box in texts:
        assert page.contains(*box.min) and page.contains(*box.max), f"{text} is clipped"
    level = [(text, box.padded(-1)) for text, rotation, box in texts if rotation % 90 == 0]
    assert not [(a, b) for (a, box), (b, other) in itertools.combinations(level, 2) if box.overlaps(other)]
    return [text for text, _, _ in texts]
