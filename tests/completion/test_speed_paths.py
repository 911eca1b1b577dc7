"""What makes large completions quick must not change them: single precision and a second thread."""

import threading

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import interactome as ia
from interactome.completion import estimators, kriging
from interactome.solver.binding import bind
from interactome.solver.methods.hidden import tiles
from interactome.solver.methods.hidden.likelihood import Likelihood, Prior


def counts(shape):
    rng = np.random.default_rng(0)
    return np.where(rng.random(shape) < 0.3, np.nan, rng.poisson(3, shape))


def in_both_precisions(data, spec):
    double, single = (Likelihood(*bind(data, spec)) for _ in range(2))
    single.cells.allow_single_precision()
    return double, single


@pytest.mark.parametrize("spec", ["cp(3)", "tr(2)", "tucker(2,3,2)", "cp(2) (1,2)"])
def test_a_sweep_in_single_precision_has_six_digits_of_the_one_in_double(spec, monkeypatch):
    monkeypatch.setattr(tiles, "_SINGLE_TILE", 100)
    double, single = in_both_precisions(counts((9, 6, 7)), spec)
    point = double.uniform * np.random.default_rng(1).lognormal(0, 0.5, double.uniform.shape)
    exact, rough = (likelihood.expect(point, Prior()) for likelihood in (double, single))
    assert 0 < abs(rough.loss - exact.loss) < 1e-6
    steps = single.maximise(point, rough, Prior()), double.maximise(point, exact, Prior())
    np.testing.assert_allclose(*steps, rtol=1e-5)


@pytest.mark.parametrize(("noise", "gauge"), [(1e-4, 1), (0.5, 1e45)])
def test_double_precision_takes_over_for_a_tiny_kl_or_a_wide_range(noise, gauge):
    data = np.random.default_rng(0).lognormal(0, noise, (6, 5)) + 0 * counts((6, 5))
    double, single = in_both_precisions(data, "cp(2)")
    point = double.uniform.copy()
    for factor, times in zip(double.layout.split(point), (gauge, 1 / gauge), strict=True):
        factor *= times
    assert single.expect(point, Prior()).loss == double.expect(point, Prior()).loss


@pytest.mark.usefixtures("one_fold")
def test_two_threads_give_the_bytes_of_one_and_leave_blas_on_one(monkeypatch):
    def blas_threads():
        return max(found["num_threads"] for found in threadpool_info() if "numpy" in found["filepath"])

    def predict(*arguments, predict=kriging.Kriging.predict):
        met.add((threading.current_thread() is threading.main_thread(), blas_threads()))
        return predict(*arguments)

    data, met, results = counts((5, 30)) + 30 * (1.1 + np.sin(np.arange(30) / 3 + np.c_[:5])), set(), []
    monkeypatch.setattr(estimators, "_MANY_CELLS", 1)
    monkeypatch.setattr(kriging.Kriging, "predict", predict)
    for count in (1, 2):
        monkeypatch.setattr(estimators, "thread_count", lambda _, count=count: count)
        with threadpool_limits(2):
            results.append(ia.complete(data, along=2))
    assert met == {(True, 1), (False, 1)}
    assert results[0].filled.tobytes() == results[1].filled.tobytes() and results[0].error == results[1].error


def test_an_interrupt_stops_the_fit_on_the_other_thread(monkeypatch):
    def interrupted():
        assert begun.wait(60)
        raise KeyboardInterrupt

    def fit():
        begun.set()
        assert estimators._worker.stop.wait(60)
        ended.append(ia.complete(counts((5, 4)), "cp(2)", shrinkage=1))

    begun, ended = threading.Event(), []
    monkeypatch.setattr(estimators, "thread_count", lambda _: 2)
    with pytest.raises(KeyboardInterrupt):
        estimators.side_by_side([interrupted, fit], estimators._MANY_CELLS)
    assert not ended
