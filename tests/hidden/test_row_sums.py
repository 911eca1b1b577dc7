"""Sum-product on rows, against the joint tensor and a textbook forward-backward pass."""

import numpy as np
import pytest
from scipy.special import logsumexp

from interactome import DataError
from interactome.solver import arrays
from interactome.solver.contraction import rows
from interactome.solver.contraction.product import Product
from interactome.solver.contraction.rows import RowSums

# Each sends the rows another way: in small chunks and batches, through evidence, alone, or as logarithms.
SETTINGS = [
    {},
    {"_CHUNK": 8, "_FEWEST_ROWS": 3, "_DENSE_CELLS": 0, "_BATCH_COST": 0},
    {"_MOST_GROWTH": 0, "_SMALL_FACTOR": 0, "_FEW_FACTORS": 1},
    {"_DEAR_ROW": 0},
    {"_FEW_FACTORS": 1, "_DENSE_CELLS": 0, "_BATCH_COST": 0, "_FAR_DEARER": 0},
]


def random_case(rng, spread):
    sizes = tuple(rng.integers(1, 5, rng.integers(1, 7)).tolist())
    scopes = [np.flatnonzero(rng.random(len(sizes)) < 0.35).tolist() for _ in range(rng.integers(1, 7))]
    scopes = [*map(tuple, scopes), *((a,) for a in range(len(sizes)) if not any(a in s for s in scopes))]
    logs = [np.asarray(rng.normal(0, spread, arrays.sizes_of(scope, sizes))) for scope in scopes]
    for values in logs:
        values[rng.random(values.shape) < 0.05] = -np.inf
    codes = np.array([rng.integers(size, size=12) for size in sizes], dtype=np.int8)[:, : rng.integers(1, 13)]
    codes[rng.random(codes.shape) < rng.choice([0, 0.3, 1], (len(sizes), 1))] = -1
    return scopes, sizes, logs, codes


def joint_at(row, scopes, sizes, logs):
    """The logarithm of the joint tensor, with -inf in the cells that the row rules out."""
    joint = sum(arrays.spread(f, scope, range(len(sizes))) for f, scope in zip(logs, scopes, strict=True))
    agrees = [(levels == code) | (code < 0) for levels, code in zip(np.indices(sizes), row, strict=True)]
    return np.where(np.all(agrees, axis=0), joint, -np.inf)


def log_margin(joint, scope):
    return np.logaddexp.reduce(joint, axis=tuple(a for a in range(joint.ndim) if a not in scope))


@pytest.mark.parametrize("settings", SETTINGS)
@pytest.mark.parametrize("spread", [1, 600])
def test_random_products_agree_with_the_joint_tensor(settings, spread, monkeypatch):
    for name, value in settings.items():
        monkeypatch.setattr(rows, name, value)
    monkeypatch.setattr("interactome.solver.contraction.tree._RESCALED_AFTER", 2 if settings else 16)
    for seed in range(40):
        scopes, sizes, logs, codes = random_case(rng := np.random.default_rng(seed), spread)
        joints = [joint_at(row, scopes, sizes, logs) for row in codes.T]
        log_q, weights = np.array([log_margin(joint, ()) for joint in joints]), rng.random(len(joints))
        found, margins = RowSums(scopes, sizes, codes).expected(np.concatenate(logs, axis=None), weights)
        np.testing.assert_allclose(found, log_q, atol=1e-9)
        triples = [triple for triple in zip(weights, joints, log_q, strict=True) if triple[2] > -np.inf]
        posterior = sum((w * np.exp(joint - total) for w, joint, total in triples), np.zeros(sizes))
        wanted = [np.einsum(posterior, range(len(sizes)), scope) for scope in scopes]
        np.testing.assert_allclose(margins, np.concatenate(wanted, axis=None), atol=1e-9)

        query = tuple(np.flatnonzero(rng.random(len(sizes)) < 0.4).tolist())
        codes[list(query)] = -1
        wanted = np.array([log_margin(joint_at(row, scopes, sizes, logs), query) for row in codes.T])
        found = Product(logs, scopes, sizes).log_margin_at(codes, query)
        largest = wanted.max(axis=tuple(range(1, wanted.ndim)), keepdims=True, initial=-1e9)
        np.testing.assert_allclose(np.exp(found - largest), np.exp(wanted - largest), atol=1e-9)
        assert (found[wanted == -np.inf] == -np.inf).all()


def markov_chain(transition, emissions):
    """A product whose visible modes are the steps, each with a hidden state."""
    count = len(emissions)
    scopes = [(k, count + k) for k in range(count)] + [(count + k, count + k + 1) for k in range(count - 1)]
    logs = [*emissions, *[transition] * (count - 1)]
    return Product(logs, scopes, (len(emissions[0]),) * count, (len(transition),) * count)


def forward(transition, emissions, row):
    message = np.zeros(len(transition))
    for step, (emission, code) in enumerate(zip(emissions, row, strict=True)):
        message = np.logaddexp.reduce(message[:, None] + transition) if step else message
        message = message + (emission[code] if code >= 0 else np.logaddexp.reduce(emission))
    return message


def test_a_long_chain_is_rescaled_and_needs_no_logarithms(monkeypatch):
    rng = np.random.default_rng(0)
    transition, emissions = rng.normal(0, 3, (3, 3)), rng.normal(0, 6, (300, 9, 3))
    codes = np.where(np.arange(300)[:, None] < [300, 280, 7], rng.integers(9, size=(300, 3)), -1)
    monkeypatch.delattr("interactome.solver.contraction.pairwise.Pairwise.run_on_logs")
    found = markov_chain(transition, emissions).log_margin_at(codes, (599,))
    np.testing.assert_allclose(found, [forward(transition, emissions, row) for row in codes.T])


def test_a_state_that_underflows_and_wins_later_is_not_lost():
    transition = arrays.log(np.eye(2))
    emissions = np.array([[[0.0, -20], [0, 0]]] * 60 + [[[-20.0, 0], [0, 0]]] * 70)
    for order in (emissions, emissions[::-1]):
        found = markov_chain(transition, order).log_at(np.zeros((130, 1), dtype=int))
        assert found == pytest.approx(logsumexp([-1200, -1400]))


def test_rows_are_split_where_their_gaps_together_would_be_too_many_to_sum():
    rng = np.random.default_rng(0)
    scopes = [(a, b) for b in range(14) for a in range(b)]
    product = Product(rng.normal(size=(len(scopes), 9, 9)), scopes, (9,) * 14)
    codes = rng.integers(9, size=(14, 14))
    filled = [np.where(np.eye(14, dtype=bool), level, codes) for level in range(9)]
    found = product.log_at(np.where(np.eye(14, dtype=bool), -1, codes))
    np.testing.assert_allclose(found, logsumexp([product.log_at(cells) for cells in filled], axis=0))
    with pytest.raises(DataError, match="what one row leaves open"):
        product.log_at(np.full((14, 1), -1))


def test_two_threads_give_the_same_bits_as_one(monkeypatch):
    rng = np.random.default_rng(0)
    product = markov_chain(rng.normal(size=(3, 3)), rng.normal(size=(5, 4, 3)))
    monkeypatch.setattr(rows, "_CHUNK", 0)
    sums = RowSums(product.scopes, product.sizes, rng.integers(-1, 4, size=(5, 2000)))
    logs, weights, found = np.concatenate(product.logs, axis=None), rng.random(2000), []
    for threads in (1, 2):
        monkeypatch.setattr(arrays, "thread_count", lambda _, count=threads: count)
        found.append(np.concatenate(sums.expected(logs, weights)))
    np.testing.assert_array_equal(*found)


def test_a_product_with_few_positive_cells_is_summed_over_those():
    rng = np.random.default_rng(0)
    cells, scopes = rng.integers(9, size=(14, 6)), [(a, b) for b in range(14) for a in range(b)]
    logs = np.full((len(scopes), 9, 9), -np.inf)
    for values, scope in zip(logs, scopes, strict=True):
        values[tuple(cells[list(scope)])] = rng.normal(size=6)
    product, codes = Product(logs, scopes, (9,) * 14), np.full((14, 9), -1)
    codes[1], wanted = np.arange(9), np.zeros((9, 9))
    np.add.at(wanted, (cells[1], cells[0]), np.exp(product.log_at(cells)))
    np.testing.assert_allclose(np.exp(product.log_margin_at(codes, (0,))), wanted)
    assert not wanted.any(axis=1).all()  # some rows are impossible
    # Each pair of these three levels is possible, but no cell has them all.
    logs[0, cells[0, 0], cells[1, 1]] = logs[1, cells[0, 0], cells[2, 2]] = logs[
        2, cells[1, 1], cells[2, 2]
    ] = 0
    row = np.array([[cells[0, 0], cells[1, 1], cells[2, 2], *[-1] * 11]]).T
    assert (product.log_margin_at(row, (5,)) == -np.inf).all()
