"""Where EM's starts begin, and which of them wins."""

import threading
import time
import tracemalloc
from itertools import combinations, permutations

import numpy as np
import pytest
from joint_oracle import kl, random_factors, summed

import interactome as ia
from interactome.solver.binding import bind
from interactome.solver.methods.hidden import starts
from interactome.solver.methods.hidden.likelihood import Likelihood
from interactome.solver.methods.hidden.starts import Seeding, _ward

pytestmark = pytest.mark.filterwarnings("ignore::interactome.ConvergenceWarning")
NOISE = np.random.default_rng(0).gamma(4, size=(7, 7, 7))
CLUSTERED = 1 + 1000 * np.eye(4)[:, :, None] * np.eye(4)


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_the_best_start_wins_wherever_it_comes(order, monkeypatch):
    model = ia.parse("cp(2)", shape=NOISE.shape)
    factors = [random_factors(model, np.random.default_rng(seed)) for seed in order]
    kls, rivals, run_em = [kl(NOISE, summed(model, own)) for own in factors], [], starts.run_em
    monkeypatch.setattr(Seeding, "point", lambda _, __, number: np.concatenate(factors[number], axis=None))
    monkeypatch.setattr(starts, "run_em", lambda *given: rivals.append(given[1]()) or run_em(*given))
    fit = ia.fit(NOISE, model, starts=3, max_iter=1)  # one sweep only measures the point
    assert kl(NOISE, fit.to_dense()) == pytest.approx(min(kls)) and fit.starts == (3, 1)
    assert rivals == pytest.approx([np.inf, kls[0], min(kls[:2])])


def test_starts_side_by_side_give_the_same_bits_however_they_overlap(monkeypatch):
    monkeypatch.setattr(starts, "_PATIENCE", 0.2)  # so that starts are dropped which would have won
    alone = ia.fit(NOISE, "cp(4)", starts=4, seed=3)
    run_em, threads = starts.run_em, set()

    def knowing_no_rival(start, _, *rest):
        threads.add(threading.current_thread())
        return run_em(start, np.inf, *rest)

    monkeypatch.setattr(starts, "run_em", knowing_no_rival)
    monkeypatch.setattr(starts, "threads_for_starts", lambda *_: 2)
    together = ia.fit(NOISE, "cp(4)", starts=4, seed=3)
    np.testing.assert_array_equal(together.to_dense(), alone.to_dense())
    assert (together.starts, together.iterations) == (alone.starts, alone.iterations)
    assert threading.main_thread() not in threads
    monkeypatch.setattr(starts, "_PATIENCE", np.inf)
    assert ia.fit(NOISE, "cp(4)", starts=4, seed=3).score(NOISE).kl < alone.score(NOISE).kl


def test_a_failure_in_one_start_ends_the_others(monkeypatch):
    point, advanced = Seeding.point, []

    def failing(seeding, seed, number):
        while not number and not advanced:
            time.sleep(0.001)
        return point(seeding, seed, number) if number else 1 / 0

    monkeypatch.setattr(Seeding, "point", failing)
    monkeypatch.setattr(starts.Start, "advance", lambda *_: advanced.append(time.sleep(0.005)))
    monkeypatch.setattr(starts, "threads_for_starts", lambda *_: 2)
    with pytest.raises(ZeroDivisionError):
        ia.fit(NOISE, "cp(2)")
    assert len(advanced) < 1000  # of the 2,000 rounds that one start may take


def test_no_point_is_evaluated_twice(monkeypatch):
    points, expect = [], Likelihood.expect
    monkeypatch.setattr(Likelihood, "expect", lambda *step: points.append(step[1].tobytes()) or expect(*step))
    ia.fit(CLUSTERED, "cp(3)", starts=3, max_iter=4)
    assert len(set(points)) == len(points) and len(set(map(len, points))) == 2  # some in the wider model


@pytest.mark.parametrize("seed", range(5))
def test_levels_are_merged_as_a_search_of_all_pairs_merges_them(seed):
    rng = np.random.default_rng(seed)
    masses, groups = rng.gamma(0.5, size=(20, 6)) * rng.lognormal(size=(20, 1)), [[k] for k in range(20)]

    def cost(pair):
        first, second = (masses[group].sum(axis=0) for group in pair)
        overlap = np.sqrt(first * second).sum() / np.sqrt(first.sum() * second.sum())
        return (1 - overlap) / (1 / first.sum() + 1 / second.sum())

    while len(groups) > 4:
        first, second = min(combinations(groups, 2), key=cost)
        groups.remove(second)
        first += second
    shares = _ward(masses, 4)
    assert [np.flatnonzero(column > 0.5).tolist() for column in shares.T] == list(map(sorted, groups))
    np.testing.assert_allclose(shares.sum(axis=1), 1)


@pytest.mark.parametrize(
    ("rank", "limit", "most_bytes"), [(400, 2**33, 2**26), (400, 2**22, 2**22), (10_000, 2**33, 2**26)]
)
def test_a_start_for_a_large_rank_keeps_within_memory(rank, limit, most_bytes, monkeypatch):
    monkeypatch.setattr(starts, "memory_limit", lambda: limit)
    seeding = Seeding(likelihood := Likelihood(*bind(CLUSTERED, f"cp({rank})")))
    tracemalloc.start()
    try:
        point, peak = seeding.point(0, 0), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < most_bytes and point.shape == likelihood.uniform.shape and (point > 0).all()


def test_merging_searches_a_few_rows_and_not_the_matrix(monkeypatch):
    searched = []

    class Counted(np.ndarray):
        def argmin(self):
            searched.append(self.size)
            return np.asarray(self).argmin()

    _ward(np.random.default_rng(0).random((300, 12)).view(Counted), 100)
    assert 300 * 200 < sum(searched) < 20 * 300 * 200


def test_a_converged_fit_ends_on_a_plain_step_and_so_has_the_datas_margins():
    for seed in range(3):
        fitted = ia.fit(NOISE, "cp(3)", starts=1, seed=seed, tol=0.01).to_dense()
        np.testing.assert_allclose(fitted.sum(axis=(0, 1)), NOISE.sum(axis=(0, 1)), rtol=1e-10)


def test_no_two_seeds_share_a_start():
    seeding = Seeding(Likelihood(*bind(NOISE, "cp(2)")))
    assert len({seeding.point(seed, number).tobytes() for seed in range(3) for number in range(3)}) == 9


def test_every_third_start_has_states_that_persist():
    likelihood = Likelihood(*bind(NOISE, "tt(6)"))
    middle = likelihood.layout.shapes.index((7, 6, 6))
    cores = [
        likelihood.layout.split(Seeding(likelihood).point(0, number))[middle].sum(axis=0)
        for number in range(6)
    ]
    assert [bool(np.trace(core) > core.sum() / 2) for core in cores] == [False, False, True] * 2
