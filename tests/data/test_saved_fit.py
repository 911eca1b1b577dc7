import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from random_models import random_model

import interactome as ia
from interactome.solver.results.saved import is_saved_fit

VERSION_1 = Path(__file__).parent / "fixtures" / "titanic_version_1.fit"


def rewritten(path, description=None, **members):
    """Copy the fixture with some fields or members replaced."""
    with zipfile.ZipFile(VERSION_1) as old, zipfile.ZipFile(path, "w") as new:
        changed = json.loads(old.read("fit.json")) | (description or {})
        new.writestr("fit.json", json.dumps(changed))
        for name in old.namelist()[1:]:
            new.writestr(name, members.get(name.removesuffix(".npy"), old.read(name)))
    return path


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


def test_a_version_1_file_still_opens(tables):
    fit = ia.load(VERSION_1)
    assert fit.model == ia.parse("modes Class=4, Sex=2, Age=2, Survived=2; body(2)")
    assert fit.levels["Class"] == ("1st", "2nd", "3rd", "Crew") and fit.converged
    assert fit.score(tables / "titanic.csv").g2 == pytest.approx(116.588, abs=1e-3)  # as R's loglin has it
    assert (fit.to_dense()[3, :, 0] == 0).all()  # no child was in the crew


def test_the_documented_recipe_needs_only_numpy_and_json():
    with np.load(VERSION_1, allow_pickle=False) as archive:
        about = json.loads(archive["fit.json"])
        modes = about["data"]["modes"]
        operands = []
        for number, factor in enumerate(about["factors"]):
            operands += [np.exp(archive[f"log_factor_{number}"]), [modes.index(mode) for mode in factor]]
    np.testing.assert_allclose(np.einsum(*operands, range(len(modes))), ia.load(VERSION_1).to_dense())


@pytest.mark.filterwarnings("ignore::interactome.ConvergenceWarning")
@pytest.mark.parametrize("seed", range(20))
def test_a_fit_comes_back_bit_for_bit(seed, tmp_path):
    rng = np.random.default_rng(seed)
    model = random_model(rng)
    data = rng.poisson(1, model.shape) + (np.indices(model.shape).sum(axis=0) == 0)
    fit = ia.fit(data, model, max_iter=2)
    fit.save(tmp_path / "any name.npz")
    back = ia.load(tmp_path / "any name.npz")
    for name in ("model", "dims", "levels", "converged", "iterations", "n_missing", "margin_error"):
        assert getattr(back, name) == getattr(fit, name)
    for modes, factor in fit.factors.items():
        np.testing.assert_array_equal(back.factors[modes], factor)


def test_labels_and_the_order_of_axes_come_back(tmp_path):
    coords = {"day": pd.date_range("2024-01-01", periods=2), 'la"ne': ["007", "色", "NA"], "km": [0.5, 2.0]}
    data = xr.DataArray(np.arange(1.0, 13).reshape(2, 3, 2), coords, name="speed")
    fit = ia.fit(data, """modes km, 'la"ne', day; chain(1..D)""")
    fit.save(tmp_path / "fit")
    xr.testing.assert_identical(ia.load(tmp_path / "fit").to_dense(), fit.to_dense())


def test_a_frames_fit_still_gives_a_frame(tables, tmp_path):
    frame = pd.read_csv(tables / "titanic.csv")
    ia.fit(frame, "body(4)").save(tmp_path / "fit")
    both = frame.merge(ia.load(tmp_path / "fit").approximation(), on=["Class", "Sex", "Age", "Survived"])
    np.testing.assert_allclose(both.Freq_y, frame.Freq)


def test_the_commands_know_a_saved_fit_by_its_content(run, tables, fit_file, refusal):
    fit_file(tables / "ucb_admissions.csv", "-o", "a.fit", spec="(Admit,Dept) (Gender,Dept)")
    Path("a.fit").rename("a.npz")
    assert is_saved_fit("a.npz") and not is_saved_fit(tables / "titanic.csv") and not is_saved_fit("nothing")
    assert "Admit" in run("explain", "a.npz").out
    assert run("draw", "a.npz", "-o", "a.json").status == 0
    assert "is a saved fit, not data" in refusal("a.npz")


def test_a_newer_file_says_so(run):
    status, _, err = run("explain", rewritten("new.fit", {"version": 4, "spec": None}))
    assert status == 2 and "format version 4" in err and "Upgrade" in err


@pytest.mark.parametrize(
    ("description", "members", "message"),
    [
        ({"format": "other"}, {}, "damaged"),
        ({"spec": "(a,"}, {}, "damaged"),
        ({"spec": "modes Class=5, Sex=2, Age=2, Survived=2; body(2)"}, {}, "damaged"),
        ({"factors": []}, {}, "damaged"),
        ({"converged": "yes"}, {}, "damaged"),
        ({}, {"log_factor_0": npy(np.zeros((2, 4)))}, "damaged"),
        ({}, {"log_factor_0": npy(np.full((4, 2), np.nan))}, "damaged"),
        ({}, {"log_factor_0": npy(np.array([{}]))}, "pickled"),
        (
            {},
            {
                "log_factor_0": npy(np.zeros((4, 2))).replace(
                    b"(4, 2), }" + b" " * 12, b"(4000000, 2000000), }"
                )
            },
            "64 TB",
        ),
    ],
)
def test_a_file_that_contradicts_itself_is_refused(description, members, message, tmp_path):
    with pytest.raises(ia.DataError, match=message):
        ia.load(rewritten(tmp_path / "bad.fit", description, **members))


def test_damage_never_goes_unnoticed(tmp_path):
    whole, expected = VERSION_1.read_bytes(), ia.load(VERSION_1).to_dense()
    rng, path, n_refused = np.random.default_rng(0), tmp_path / "damaged.fit", 0
    for trial in range(300):
        raw, at = bytearray(whole), rng.integers(len(whole))
        raw[at] ^= 1 << int(rng.integers(8))
        path.write_bytes(raw if trial % 3 else whole[:at])
        try:
            np.testing.assert_array_equal(ia.load(path).to_dense(), expected)
        except ia.DataError:
            n_refused += 1
    assert n_refused > 200
