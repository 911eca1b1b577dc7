"""Rows with unanswered items, against maximum likelihood by brute force."""

import numpy as np
import pandas as pd
import pytest
from network_oracle import hmm_rows, hmm_spec
from scipy.optimize import minimize
from scipy.special import logsumexp

import interactome as ia
from interactome.data import Records, as_dataset
from interactome.solver.binding import bind
from interactome.solver.methods.hidden.likelihood import Likelihood, Prior

SHAPE = (2, 3, 2, 3)
MISSING = {"na": "missing", "value": False}


@pytest.fixture(scope="module")
def survey():
    """Two latent classes. The second question is skipped more often after a first answer of 1."""
    rng = np.random.default_rng(0)
    classes = rng.integers(2, size=600)
    columns = [rng.dirichlet(np.full(size, 1.5), 2).cumsum(axis=1)[classes] for size in SHAPE]
    answers = np.array([(rng.random((600, 1)) > column).sum(axis=1) for column in columns], dtype=float).T
    answers[rng.random(600) < 0.4 * answers[:, 0], 1] = np.nan
    answers[rng.random(answers.shape) < 0.12] = np.nan
    return pd.DataFrame(answers, columns=list("abcd"))


def agreement(frame):
    """Rows × cells: whether the row could lie in the cell."""
    rows, cells = frame.to_numpy()[:, None], np.argwhere(np.ones(SHAPE))
    return (np.isnan(rows) | (rows == cells)).all(axis=2)


def log_likelihood(frame, tensor):
    return np.log(agreement(frame) @ np.ravel(tensor) / np.sum(tensor)).sum()


def best_log_linear(frame, model, possible=True, smoothing=0):
    """A general optimiser on θ, with a column for each index of the basis."""
    cells, agrees = np.argwhere(np.ones(SHAPE)), agreement(frame) * 1.0
    basis = [cell for cell in cells if tuple(np.flatnonzero(cell)) in model.term_axes]
    design, possible = (
        (cells[:, None] >= np.array(basis)).all(axis=2),
        np.broadcast_to(possible, SHAPE).ravel(),
    )

    def tensor(theta):
        logs = np.where(possible, design @ theta, -np.inf)
        return np.exp(logs - logsumexp(logs))

    def loss(theta):
        q, even = tensor(theta), smoothing * possible / possible.sum()
        expected = q * (agrees.T @ (1 / (agrees @ q))) + even
        value = np.log(agrees @ q).sum() + even[possible] @ np.log(q[possible])
        return -value, design.T @ (expected.sum() * q - expected)

    return tensor(minimize(loss, np.zeros(len(basis)), jac=True, tol=1e-9).x).reshape(SHAPE)


def dense(fit):
    return fit.product.dense()


@pytest.mark.parametrize(
    "spec", ["body(1)", "(a,b) (b,c,d)", "cyc(a,b,c,d)", "body(2)", "(a,b,c) (d) - (a,b)"]
)
@pytest.mark.parametrize("smoothing", [0, 30])
def test_with_nothing_hidden_the_fit_is_that_of_a_general_optimiser(survey, spec, smoothing):
    fit = ia.fit(survey, f"modes a,b,c,d; {spec}", smoothing=smoothing, **MISSING)
    assert fit.converged and fit.margin() == pytest.approx(600 + smoothing)
    best = best_log_linear(survey, fit.model, smoothing=smoothing)
    np.testing.assert_allclose(dense(fit) / fit.margin(), best, atol=2e-6)


def test_no_row_is_shared_out_to_an_impossible_cell(survey):
    rows, banned = survey[~((survey.a == 1) & (survey.c == 0))], pd.DataFrame({"a": [1], "c": [0]})
    fit = ia.fit(rows, "cyc(a,b,c,d)", impossible=banned, **MISSING)
    possible = np.array([[True, True], [False, True]])[:, None, :, None]
    np.testing.assert_allclose(dense(fit) / len(rows), best_log_linear(rows, fit.model, possible), atol=2e-6)
    with pytest.raises(ia.DataError, match=r"a=1, b=unanswered, c=0.* is impossible"):
        ia.fit(survey[survey.b.isna() | (survey.a == 0)], "body(1)", impossible=banned, **MISSING)


@pytest.mark.parametrize("spec", ["cp(2)", "hidden r=2; (a,r) (b,r) (c,r) (d,r) (a,b)"])
def test_with_hidden_modes_the_fit_is_where_em_on_the_joint_tensor_ends(survey, spec):
    fit = ia.fit(survey, f"modes a,b,c,d; {spec}", tol=1e-7, starts=1, **MISSING)
    agrees, tensor = agreement(survey), dense(fit).ravel()
    completed = (tensor * (agrees.T @ (1 / (agrees @ tensor)))).reshape(SHAPE)
    refit = ia.fit(completed, f"modes a,b,c,d; {spec}", tol=1e-7, starts=1)
    assert fit.converged and fit.margin() == pytest.approx(600)
    np.testing.assert_allclose(dense(refit), dense(fit), atol=0.01)
    assert log_likelihood(survey, tensor) > log_likelihood(
        survey, dense(ia.fit(survey.dropna(), spec, value=False))
    )


def test_the_loss_that_em_stops_by_is_the_kl_within_each_pattern_of_answers(survey):
    likelihood = Likelihood(*bind(survey, "cp(2)", **MISSING))
    point = np.random.default_rng(0).random(likelihood.layout.size)
    rows = survey.fillna(-1).assign(one=1)
    alike, same_pattern = (
        rows.groupby(keys).one.transform("sum") for keys in (list("abcd"), [rows[c] < 0 for c in "abcd"])
    )
    saturated = np.log(alike / same_pattern).sum()
    wanted = (saturated - log_likelihood(survey, likelihood.layout.product(point).dense())) / len(survey)
    assert likelihood.expect(point, Prior()).loss == pytest.approx(wanted)


def test_sequences_of_unequal_length_have_hmmlearns_likelihood_at_its_optimum():
    peer = pytest.importorskip("hmmlearn.hmm").CategoricalHMM(2, n_iter=3, init_params="")
    rng = np.random.default_rng(0)
    steps, lengths = hmm_rows(rng, 60, 12, states=2), np.array([12, *rng.integers(1, 12, 59)])
    is_there = np.arange(12) < lengths[:, None]  # so the last column has one symbol only
    frame = pd.DataFrame(np.where(is_there, steps, np.nan), columns=[f"x{k + 1}" for k in range(12)])
    fit = ia.fit(frame, hmm_spec(12, 2), starts=1, tol=1e-7, **MISSING)
    peer.startprob_, peer.transmat_, peer.emissionprob_ = (np.asarray(fit.factors[name]).T for name in "πTE")
    symbols, ours = steps[is_there][:, None], fit.score(frame).log_likelihood
    assert ours == pytest.approx(peer.score(symbols, lengths))
    assert ours == pytest.approx(peer.fit(symbols, lengths).score(symbols, lengths), abs=1e-3)


def test_the_order_of_the_modes_plays_no_part(survey):
    fits = [
        ia.fit(survey, f"modes {modes}; (a,b) (b,c) (c,d)", **MISSING) for modes in ("a,b,c,d", "d,a,c,b")
    ]
    np.testing.assert_allclose(dense(fits[1]).transpose(1, 3, 2, 0), dense(fits[0]), rtol=1e-6)


def test_an_unsettled_fit_is_not_called_converged(survey):
    with pytest.warns(ia.ConvergenceWarning, match="after 2 iterations"):
        assert not ia.fit(survey, "(a,b) (b,c,d)", max_iter=2, **MISSING).converged


def test_rows_merge_only_with_those_that_lack_the_same_items():
    records = Records(np.array([[1, 0, 1, -1, 0], [-1, 2, -1, 2, 2]]), np.arange(1.0, 6), False)
    merged = records.merged((2, 3))
    assert merged.codes.T.tolist() == [[-1, 2], [0, 2], [1, -1]] and merged.values.tolist() == [4, 7, 4]
    assert records.n_absent((2, 3)) == 5
    assert records.pattern_entropy() == pytest.approx(-sum(n / 15 * np.log(n / 15) for n in (4, 7, 4)))


def test_new_rows_keep_their_gaps_when_their_levels_are_lined_up():
    like = as_dataset(pd.DataFrame({"a": list("xyz"), "b": list("uvu")}), value=False).axes
    new = as_dataset(pd.DataFrame({"b": ["v", None, "v"], "a": [None, "z", "y"]}), like=like, **MISSING)
    assert new.cells.codes.tolist() == [[-1, 2, 1], [1, -1, 1]]
    with pytest.raises(ia.DataError, match=r'has the level "NA".*na="missing"'):
        as_dataset(pd.DataFrame({"b": ["v", None], "a": ["x", "z"]}), like=like, value=False, na="keep")


@pytest.mark.parametrize(
    "call",
    [
        lambda rows: ia.fit(rows, "body(1)", method="newton", **MISSING),
        lambda rows: ia.fit(rows, "body(1)", absent="missing", **MISSING),
        lambda rows: ia.fit(rows, "body(1)", absent="impossible", **MISSING),
        lambda rows: ia.fit(rows, "body(1)", reshape=(6, 6), **MISSING),
        lambda rows: ia.fit(rows, "body(1)", missing=np.zeros(SHAPE, dtype=bool), **MISSING),
        lambda rows: ia.fit(rows, "body(1)", **MISSING).residuals(rows, **MISSING),
        lambda rows: ia.complete(rows, "body(1)", **MISSING),
        lambda rows: ia.suggest(rows, **MISSING),
    ],
)
def test_what_needs_each_rows_cell_says_so(survey, call):
    with pytest.raises(ia.InteractomeError, match="unanswered"):
        call(survey)
