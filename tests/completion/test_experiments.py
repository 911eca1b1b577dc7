"""The gallery's experiments in their quick setting, and the baselines that they rest on."""

import json
import runpy
import sys

import matplotlib
import numpy as np
import pytest
import tensorly
from PIL import Image


@pytest.fixture(scope="module")
def baselines(repository):
    return runpy.run_path(str(repository / "benchmarks" / "baselines.py"))


@pytest.fixture
def experiment(repository, tmp_path, monkeypatch, capsys):
    """Run a script in this process, which has its libraries loaded already."""

    def run(name, *arguments):
        script = repository / "gallery" / "experiments" / f"{name}.py"
        monkeypatch.syspath_prepend(script.parent)
        monkeypatch.setattr(sys, "argv", list(map(str, [script, "--out", tmp_path, *arguments])))
        monkeypatch.delitem(sys.modules, "figures", raising=False)  # it sets the style as it loads
        with matplotlib.rc_context():
            runpy.run_path(str(script), run_name="__main__")
        (figure,) = tmp_path.glob("*.png")
        assert np.asarray(Image.open(figure).convert("L")).std() > 10
        return capsys.readouterr().out

    return run


def test_photographs_lose_detail_as_interactions_go(experiment):
    errors = [float(line.split()[-1]) for line in experiment("photographs", "--quick").splitlines()[:4]]
    assert errors[0] == 0 and errors == sorted(set(errors))


def test_traffic_says_that_its_stand_in_is_synthetic(experiment, tmp_path):
    assert experiment("traffic", "--quick").startswith("Synthetic stand-in")
    results = json.loads((tmp_path / "traffic.json").read_text())
    for ours, theirs in zip(results["direct"], results["LBTC, interaction B"], strict=True):
        assert theirs["score"] < ours["score"] < 1


def test_traffic_takes_data_and_outages(experiment, tmp_path):
    rng = np.random.default_rng(0)
    np.savez(tmp_path / "mine.npz", data=rng.gamma(50, size=(3, 24, 2, 4)))
    np.savez(tmp_path / "gaps.npz", missing=rng.random((3, 3, 24, 2, 4)) < 0.2)
    out = experiment("traffic", tmp_path / "mine.npz", "--outages", tmp_path / "gaps.npz", "--quick")
    assert out.startswith("Speeds in mine.npz") and (tmp_path / "traffic_own.png").exists()


def test_more_interactions_give_less_error(experiment, tmp_path):
    experiment("parameters", "--quick")
    for results in json.loads((tmp_path / "parameters.json").read_text()).values():
        errors = [point["error"] for point in results["many-body approximation"]]
        assert len(results) == 7 and errors == sorted(errors, reverse=True)
        for point in results["tr"] + results["tt"] + results["tucker"]:
            assert len(set(point["kl"])) == 2 and point["converged"] == [False, False]  # after three sweeps


def test_rank_one_is_body_one_on_speeds_with_a_gap(experiment, tmp_path):
    speeds = np.random.default_rng(0).gamma(5, size=(7, 6, 3, 4))
    speeds[0, 0, 0, 0] = np.nan
    np.savez(tmp_path / "speeds.npz", data=speeds)
    experiment("bodies", tmp_path / "speeds.npz", "--quick")
    equal, suited = json.loads((tmp_path / "bodies.json").read_text()).values()
    one_body = equal["many-body approximation"][0]
    for first, *_, last in (found[family] for found in (equal, suited) for family in ("tt", "tucker")):
        assert first["parameters"] == one_body["parameters"] == 1 + 6 + 5 + 2 + 3
        np.testing.assert_allclose(first["kl"], one_body["kl"][0], rtol=1e-3)
        assert max(last["kl"]) < min(first["kl"])


@pytest.mark.parametrize(
    ("name", "setting"),
    [
        ("lrtc_tnn", 0.15),
        ("silrtc_tt", 10),
        ("halrtc", 0.1),
        ("silrtc", 0.1),
        ("masked_cp", 2),
        ("masked_tucker", 2),
    ],
)
def test_completion_baselines_recover_a_tensor_of_low_rank(baselines, name, setting):
    rng = np.random.default_rng(0)
    truth = np.einsum("ir,jr,kr->ijk", *rng.random((3, 12, 2)))
    gaps = rng.random(truth.shape) < 0.2
    filled = baselines[name](np.where(gaps, np.nan, truth), setting)
    assert (filled[~gaps] == truth[~gaps]).all()
    assert np.linalg.norm((filled - truth)[gaps]) < 0.05 * np.linalg.norm(truth[gaps])


def test_ptrc_rw_recovers_a_ring(baselines):
    rng = np.random.default_rng(0)
    ring = tensorly.tr_to_tensor(list(rng.random((4, 2, 6, 2))))
    filled = baselines["ptrc_rw"](np.where(rng.random(ring.shape) < 0.3, np.nan, ring), 2)
    np.testing.assert_allclose(filled, ring, rtol=0.01)


@pytest.mark.parametrize(
    ("name", "rank", "n_params"),
    [("nonnegative_ring", 3, 180), ("ring_als", 3, 180), ("nonnegative_tucker", 4, 336)],
)
def test_decomposition_baselines_approach_a_ring(baselines, name, rank, n_params):
    cores = list(np.random.default_rng(0).random((4, 2, 5, 2)))
    ring = tensorly.tr_to_tensor(cores)
    np.testing.assert_allclose(baselines["ring_to_dense"](cores), ring)
    found = baselines[name](ring, rank)
    assert found.n_params == n_params and np.linalg.norm(found.dense - ring) < 0.03 * np.linalg.norm(ring)
