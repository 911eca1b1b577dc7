import itertools
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from picture_checks import assert_tidy

import interactome as ia


def noise(*shape):
    return np.random.default_rng(0).random(shape) + 0.1


def test_a_small_factor_shows_its_levels_and_numbers(tables):
    fit = ia.fit(tables / "ucb_admissions.csv", "(Admit,Dept) (Gender)")
    texts = assert_tidy(ia.plot(fit, show="factors"))
    assert {"Admitted", "Rejected", "Male", "Female", "A", "F", "Dept"} <= set(texts)
    numbers = [float(text) for text in texts if text[0].isdigit()]
    for value in fit.factors["Admit", "Dept"].flat:
        assert min(abs(number / value - 1) for number in numbers) < 0.01


@pytest.mark.parametrize(
    ("spec", "data"),
    [
        ("(1,2,4) (3,4)", noise(20, 20, 3, 7)),
        ("body(D)", noise(2, 2, 2, 2, 2, 2, 2)),
        ("body(1)", noise(200)),
        ("body(2)", noise(1, 30, 2)),
        ("(1,2)", noise(40, 3) ** 40 * 1e-100),
        ("(1,2) (3)", np.eye(12)[:, :, None] * np.full(3, 1e9)),
    ],
    ids=["images", "many slices", "vector", "size one", "wide range", "zeros"],
)
def test_no_label_is_clipped_or_covered(spec, data):
    assert assert_tidy(ia.plot(ia.fit(data, spec), data=data, title="A title"))


def test_labels_stay_text_and_the_callers_settings_stay_theirs(tmp_path):
    levels = ["$x^$", "50%_<b>", "a very long level name that goes on and on"]
    rows = "".join(f"{a},{b},{n + 1}\n" for n, (a, b) in enumerate(itertools.product(levels, levels)))
    (tmp_path / "t.csv").write_text("$a$,\\b,Freq\n" + rows)
    with matplotlib.rc_context({"font.size": 30, "text.usetex": True}):
        before = dict(matplotlib.rcParams)
        picture = ia.plot(ia.fit(tmp_path / "t.csv", "(1,2)"), theme="dark")
        assert {"$x^$", "50%_<b>", "$a$", "\\b"} <= set(assert_tidy(picture))
        assert not list(ElementTree.fromstring(picture.to_bytes("svg")).iterfind(".//{*}b"))
        assert dict(matplotlib.rcParams) == before


@pytest.mark.filterwarnings("ignore::interactome.InteractomeWarning")  # a gap in a vector is a whole slice
@pytest.mark.parametrize("shape", [(30,), (5, 4), (12, 24, 3)])
def test_a_completion_shows_the_filled_values_in_its_gaps(shape):
    data = noise(*shape)
    data.flat[3:6] = np.nan
    done = ia.complete(data, "body(1)")
    picture = ia.plot(done)
    assert {"observed", "completed", "filled in"} <= set(assert_tidy(picture))
    curves = [ax.lines[1].get_ydata() for ax in picture.figure.axes if len(ax.lines) == 2]
    shown = np.concatenate(curves)[~np.isnan(np.concatenate(curves))]
    assert len(shown)
    assert np.isin(shown, done.filled[np.isnan(data)]).all()


def test_a_comparison_plots_error_against_parameters(tables):
    comparison = ia.compare(tables / "titanic.csv", ["body(1)", "cyc(1..D)", "body(2)", "body(3)"])
    picture = ia.plot(comparison)
    assert {row.spec for row in comparison.rows} <= set(assert_tidy(picture))
    points = picture.figure.axes[0].collections[0].get_offsets()
    np.testing.assert_allclose(points, [(row.n_params, row.kl) for row in comparison.rows])


def test_a_spec_is_not_a_result():
    with pytest.raises(ia.InteractomeError, match="use draw"):
        ia.plot("(a,b)")
