"""How far an approximation is from data, and why a score is infinite."""

import math
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from interactome._util.display import Displayed
from interactome._util.wording import counted, printable
from interactome.data import Dataset, Records
from interactome.data.dataset import UNANSWERED, is_small
from interactome.solver.arrays import Array, Box, dot, log
from interactome.solver.cells import CellCheck, check_cells, inspect, map_chunks, raise_first_fault
from interactome.solver.contraction.product import Product

# How far an approximation is from data.


@dataclass(frozen=True)
class Score(Displayed):
    """Measures of fit over the observed cells. All but the first two are meant for counts.

    Rows with unanswered items make no table to measure against. `relative_error`, `g2`, `x2` and `p` are
    then NaN, and `aic` and `bic` come from `log_likelihood`.
    """

    kl: float  # from the normalised data to the normalised approximation, in nats
    relative_error: float  # ‖data − approximation‖ / ‖data‖
    g2: float  # 2 × total × kl
    df: int  # observed cells less the parameters that they determine
    aic: float  # g2 + 2 × those parameters
    bic: float  # g2 + ln total × those parameters
    x2: float  # Pearson's Σ (data − approximation)² / approximation, with both at the data's total
    log_likelihood: float = math.nan  # Σ count × log probability
    df_is_bound: bool = False  # whether the parameters were too many to count, so that `df` may be too low

    @property
    def p(self) -> float:
        """The chance of a `g2` this large under the model, by χ² on `df` degrees of freedom; 1 with none."""
        from scipy.special import chdtrc

        if math.isnan(self.g2):
            return math.nan
        if self.df <= 0 or self.g2 == math.inf:
            return float(self.g2 < math.inf)
        return float(chdtrc(float(min(self.df, 10**300)), self.g2))

    def to_dict(self) -> dict[str, float | int | None]:
        """The fields by name, with None for an infinite or absent one, which JSON cannot hold."""
        fields = asdict(self) | {"p": self.p}
        return {name: value if abs(value) < math.inf else None for name, value in fields.items()}


class _Sums(NamedTuple):
    """Sums over cells of data x and approximation q. Logarithms keep any scale in range."""

    log_x: float
    log_q: float
    log_x_squared: float
    log_error_squared: float
    log_pearson: float  # of x² / q, so that cells with no row add nothing
    mean_log_q: float  # weighted by x
    mean_log_ratio: float  # likewise, of log(x / q)


class Distance(NamedTuple):
    """From the observed cells to an approximation, whatever its model."""

    kl: float
    relative_error: float
    x2: float
    log_total: float  # of the data
    log_scale: float  # that brings the approximation to that total
    n_missing: int
    mean_log_probability: float

    def score(self, n_params: int, df: int, *, df_is_bound: bool = False) -> Score:
        with np.errstate(over="ignore"):
            total = float(np.exp(self.log_total))
        g2 = 2 * self.kl * total if self.kl else 0.0
        deviance, log_likelihood = g2, self.mean_log_probability and self.mean_log_probability * total
        if math.isnan(self.x2):  # probabilities have no normaliser, so it is not charged
            g2, deviance, n_params = math.nan, -2 * log_likelihood, n_params - 1
        aic, bic = deviance + 2 * n_params, deviance + n_params * self.log_total
        return Score(self.kl, self.relative_error, g2, df, aic, bic, self.x2, log_likelihood, df_is_bound)


def distance(dataset: Dataset, product: Product) -> Distance:
    """Measure a product of factors that lies on the dataset's own axes."""
    if dataset.has_unanswered:
        return _distance_of_answers(dataset, product)
    if _has_gaps_among_zeros(dataset) and is_small(dataset.axes.shape):
        check_cells(dataset)  # row by row, before repeated rows add up
        # The approximation can be huge in a gap, and would drown the absent cells, found by subtraction.
        dataset = replace(dataset, cells=dataset.dense(), mask=None)
    if isinstance(dataset.cells, Records):
        n_missing = check_cells(dataset)
        parts = _record_sums(dataset.cells, product)
    else:
        results = map_chunks(partial(_chunk_sums, product), dataset)
        n_missing = raise_first_fault([findings for findings, _ in results], dataset)
        parts = [sums for _, sums in results if sums is not None]
    table = np.array(parts)
    log_x, log_q, log_x_squared, log_error_squared, log_pearson = np.logaddexp.reduce(table[:, :-2]).tolist()
    log_scale = log_x - log_q if log_q > -math.inf else 0.0
    with np.errstate(over="ignore"):
        relative_error = float(np.exp((log_error_squared - log_x_squared) / 2))
        if np.isinf(table[:, -1]).any():  # the approximation is zero where the data is not
            return Distance(math.inf, relative_error, math.inf, log_x, log_scale, n_missing, -math.inf)
        mean_log_q, mean_log_ratio = (np.exp(table[:, 0] - log_x) @ table[:, -2:]).tolist()
        kl = max(mean_log_ratio - log_scale, 0.0)
        excess = np.expm1(log_pearson - log_scale - log_x)  # X² = Σ x² / q − N
        x2 = float(np.exp(log_x + np.log(excess))) if excess > 0 else 0.0
    return Distance(kl, relative_error, x2, log_x, log_scale, n_missing, min(mean_log_q - log_q, 0.0))


def _distance_of_answers(dataset: Dataset, product: Product) -> Distance:
    """Each row meets the margin on the modes that it answers. The KL is the mean over such sets of modes."""
    check_cells(dataset)
    rows, log_mass = dataset.cells.merged(product.shape), float(product.log_margin())
    largest, is_counted = float(rows.values.max()), rows.values > 0
    weights = rows.values[is_counted] / largest
    shares, log_total = weights / weights.sum(), math.log(largest) + math.log(weights.sum())
    mean = dot(shares, product.log_at(rows.codes[:, is_counted])) - log_mass
    kl = max(dot(shares, np.log(shares)) + rows.pattern_entropy() - mean, 0.0)
    return Distance(kl, math.nan, math.nan, log_total, log_total - log_mass, 0, mean)


def _has_gaps_among_zeros(dataset: Dataset) -> bool:
    cells = dataset.cells
    return isinstance(cells, Records) and not cells.absent_is_missing and bool(np.isnan(cells.values).any())


def _chunk_sums(product: Product, values: Array, box: Box) -> tuple[CellCheck, _Sums | None]:
    findings = inspect(values, box)
    if findings.first_bad is not None or findings.n_missing == values.size:
        return findings, None
    log_q = product.log_dense(box)
    if findings.n_missing:
        observed = ~np.isnan(values)
        values, log_q = values[observed], log_q[observed]
    return findings, _sums(values.ravel(), log_q.ravel())


def _sums(x: Array, log_q: Array) -> _Sums:
    x_unit = float(x.max()) or 1.0
    log_x_unit, log_q_unit = math.log(x_unit), max(float(log_q.max()), -1e300)
    log_unit = max(log_x_unit, log_q_unit) if x.any() else log_q_unit
    with np.errstate(all="ignore"):
        small_x, small_q = x / x_unit, np.exp(log_q - log_q_unit)
        error = small_x * math.exp(min(log_x_unit - log_unit, 0)) - small_q * math.exp(log_q_unit - log_unit)
        log_ratio = np.where(x > 0, np.log(x) - log_q, 0.0)
        weight = max(float(small_x.sum()), 1.0)
        mean = dot(small_x, log_ratio) / weight
        mean_log_q = dot(small_x, np.maximum(log_q, -1e300, out=log_ratio)) / weight
        # In place of the logarithms, since fresh memory costs more than this arithmetic.
        ratio = np.divide(small_x, np.maximum(small_q, 1e-300, out=log_ratio), out=log_ratio)
        pearson = dot(small_x, ratio)
    sums = log(np.array([small_x.sum(), small_q.sum(), dot(small_x, small_x), dot(error, error), pearson]))
    scaled = sums + np.array(
        [log_x_unit, log_q_unit, 2 * log_x_unit, 2 * log_unit, 2 * log_x_unit - log_q_unit]
    )
    return _Sums(*scaled.tolist(), mean_log_q, math.inf if math.isnan(mean) else mean)  # type: ignore[call-arg]


def _record_sums(records: Records, product: Product) -> list[_Sums]:
    listed = records.merged(product.shape)
    log_q = product.log_at(listed.codes)
    observed = ~np.isnan(listed.values)
    parts = [_sums(listed.values[observed], log_q[observed])]
    if not records.absent_is_missing and len(log_q) < math.prod(product.shape):
        # The absent cells are zeros. What the approximation has there is its whole less the listed part.
        mass = _log_remainder(float(product.log_margin()), log_q)
        squares = _log_remainder(float(product.squared().log_margin()), 2 * log_q)
        parts.append(_Sums(-math.inf, mass, -math.inf, squares, -math.inf, 0.0, 0.0))
    return parts


def _log_remainder(log_whole: float, log_parts: Array) -> float:
    with np.errstate(under="ignore"):
        rest = 1 - float(np.exp(log_parts - log_whole).sum())
    return log_whole + math.log(rest) if rest > 1e-14 else -math.inf


# Saying why a score is infinite: the data has a count in a cell where the fit is zero.


def why_infinite(dataset: Dataset, product: Product) -> str:
    """For a product on the dataset's own axes that is zero in some positive cell."""
    if isinstance(dataset.cells, Records):
        rows = dataset.cells.merged(product.shape)
        codes = rows.codes[:, (rows.values > 0) & (product.log_at(rows.codes) == -np.inf)]
        count, cell = codes.shape[1], codes[:, :1]
    else:
        found = [part for part in map_chunks(partial(_unseen, product), dataset) if part[0]]
        count, cell = sum(part[0] for part in found), found[0][1]
    answered = np.flatnonzero(cell[:, 0] > UNANSWERED).tolist()
    name = dataset.axes.select(answered).cell_name(cell[answered, 0].tolist())
    where = f"cell {name}" if count == 1 else f"{counted(count, 'cell')} of this data, such as {name}"
    return (
        f"the score is infinite, as the fit is zero in {where}{_cause(dataset, product, cell[:, 0])}. "
        "To give every possible cell a chance, fit with smoothing=1 (--smoothing 1)."
    )


def _unseen(product: Product, values: Array, box: Box) -> tuple[int, NDArray[np.intp]]:
    """How many such cells a chunk has, and the first as a column."""
    cells = np.argwhere((values > 0) & (product.log_dense(box) == -np.inf))
    return len(cells), (cells[:1] + [cut.start for cut in box]).T


def _cause(dataset: Dataset, product: Product, cell: NDArray[np.integer]) -> str:
    """The smallest factor that is zero there stands for an empty margin."""
    axes, empty = dataset.axes, []
    for logs, scope in zip(product.logs, product.scopes, strict=True):
        visible, _ = product.split(scope)
        if UNANSWERED not in cell[list(visible)] and (logs[tuple(cell[list(visible)])] == -np.inf).all():
            empty.append(visible)
    if not empty:
        return ""
    form = "level {1} of mode {0}" if axes.modes is None else "{0}={1}"
    levels = (printable(form.format(axes.names[a], axes.labels(a)[cell[a]])) for a in min(empty, key=len))
    return f": the fitted data had nothing with {' and '.join(levels)}"
