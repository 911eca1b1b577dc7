"""How far an approximation is from data: its score, and its residuals cell by cell."""

import math
from dataclasses import asdict, dataclass, replace
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from interactome._util.display import Displayed
from interactome._util.memory import check_memory
from interactome._util.wording import big_number, counted, printable
from interactome.data import Dataset, Records
from interactome.data.aligning import restore_as_given
from interactome.data.dataset import UNANSWERED, is_small
from interactome.data.restoring import is_from_pandas, listed_cells
from interactome.solver.arrays import Array, Box, Scope, dot, inside, log, sizes_of
from interactome.solver.cells import CellCheck, check_cells, inspect, map_chunks, raise_first_fault
from interactome.solver.contraction.product import Product
from interactome.solver.contraction.tree import Tree
from interactome.solver.margins import read_margins

# How far an approximation is from data, and why a score is infinite.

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


# Where an approximation misses the data, cell by cell.

_MOST_PAIRS = 500
_MOST_WORK = 2**26  # about the cells that are met in finding their margins


class ObservedCells(NamedTuple):
    """Some observed cells."""

    codes: NDArray[np.integer]  # a row of levels for each axis
    observed: Array
    fitted: Array
    residuals: Array

    def worst(self, count: int) -> "ObservedCells":
        order = np.argsort(-np.abs(self.residuals).round(9), kind="stable")[:count]
        return ObservedCells._make(column[..., order] for column in self)


def residuals_as_given(dataset: Dataset, product: Product) -> Any:
    """Pearson's residuals in the data's form. A frame of too many cells gets those that it has rows for."""
    expected, axes = to_scale(dataset, product), dataset.axes
    if is_too_sparse(dataset) and is_from_pandas(axes.aligned_from or axes):
        listed = _listed(dataset.cells, expected, pearson=True)
        return listed_cells(axes, listed.codes, listed.residuals)
    cells = math.prod(axes.shape)
    advice = "Give the data as a data frame, to get the residuals of the cells that it has rows for."
    check_memory(4 * 8 * cells, f"the residuals of {big_number(cells)} cells", advice)
    return restore_as_given(axes, residuals(dataset.dense(), expected.dense(), pearson=True))


def to_scale(dataset: Dataset, product: Product) -> Product:
    """The product with the data's total over the observed cells, which held-out data need not have."""
    return product.scaled(distance(dataset, product).log_scale)


def residuals(observed: Array, fitted: Array, *, pearson: bool) -> Array:
    """The differences, over the root of the fit if `pearson`: 0 where both are zero, NaN where missing."""
    differences = observed - fitted
    if pearson:
        with np.errstate(divide="ignore"):
            np.divide(differences, np.sqrt(fitted), out=differences, where=differences != 0)
    return differences


def is_too_sparse(dataset: Dataset) -> bool:
    """Whether the data is rows among so many cells that those with no row are not worth listing."""
    return isinstance(dataset.cells, Records) and not is_small(dataset.axes.shape)


def summarise_residuals(
    dataset: Dataset, expected: Product, count: int, plane: Scope, *, pearson: bool
) -> tuple[ObservedCells, Array | None]:
    """In one pass, the `count` worst cells and the root mean square residual at each point of a plane.

    Of data that `is_too_sparse`, only the cells with a row are looked at, and there is no map.
    """
    if is_too_sparse(dataset):
        return _listed(dataset.cells, expected, pearson=pearson).worst(count), None
    if isinstance(dataset.cells, Records):
        dataset = Dataset(dataset.axes, dataset.dense())
    squares, seen = np.zeros((2, *sizes_of(plane, expected.shape)))
    candidates = []
    for box, worst, sums, counts in map_chunks(
        partial(_summarise_chunk, expected, count, plane, pearson), dataset
    ):
        squares[inside(box, plane)] += sums
        seen[inside(box, plane)] += counts
        candidates.append(worst)
    cells = ObservedCells(*(np.concatenate(columns, axis=-1) for columns in zip(*candidates, strict=True)))
    with np.errstate(invalid="ignore"):
        return cells.worst(count), np.sqrt(squares / seen)


def worst_in_pairs(dataset: Dataset, expected: Product, count: int) -> ObservedCells | None:
    """Of the two-way margins that no factor holds, the worst cell of each, with -1 for the other modes.

    These tell more than whole cells where those are mostly empty. None if there is no such margin, if
    cells are missing, or if the margins would take long.
    """
    shape = dataset.axes.shape
    held = {pair for scope in expected.scopes for pair in combinations(scope, 2)}
    pairs = [pair for pair in combinations(range(len(shape)), 2) if pair not in held]
    if not 0 < len(pairs) <= _MOST_PAIRS:
        return None
    widest = Tree(expected.scopes, expected.sizes).widest
    if sum(widest * math.prod(sizes_of(pair, shape)) for pair in pairs) > _MOST_WORK:
        return None
    if (margins := read_margins(dataset, pairs)) is None:
        return None
    codes, figures = np.full((len(shape), len(pairs)), -1), np.empty((3, len(pairs)))
    for index, (pair, observed) in enumerate(zip(pairs, margins.arrays, strict=True)):
        fitted = np.exp(expected.log_margin(pair))
        misses = residuals(observed, fitted, pearson=True)
        cell = np.unravel_index(np.abs(misses).argmax(), misses.shape)
        codes[pair, index], figures[:, index] = cell, (observed[cell], fitted[cell], misses[cell])
    return ObservedCells(codes, *figures).worst(count)


def _summarise_chunk(
    expected: Product, count: int, plane: Scope, pearson: bool, values: Array, box: Box
) -> tuple[Box, ObservedCells, Array, Array]:
    with np.errstate(under="ignore", over="ignore"):
        fitted = np.exp(expected.log_dense(box))
        misses = residuals(values, fitted, pearson=pearson)
        seen, others = ~np.isnan(misses), tuple(axis for axis in range(values.ndim) if axis not in plane)
        sizes = np.where(seen, np.abs(misses), -1.0).ravel()
        worst = np.sort(np.argpartition(-sizes, min(count, sizes.size - 1))[:count])
        index = np.unravel_index(worst[sizes[worst] >= 0], values.shape)
        codes = np.array([levels + cut.start for levels, cut in zip(index, box, strict=True)])
        cells = ObservedCells(codes, values[index], fitted[index], misses[index])
        return box, cells, np.nansum(misses**2, axis=others), seen.sum(axis=others)


def _listed(records: Records, expected: Product, *, pearson: bool) -> ObservedCells:
    listed = records.merged(expected.shape)
    with np.errstate(under="ignore"):
        fitted = np.exp(expected.log_at(listed.codes))
    return ObservedCells(
        listed.codes, listed.values, fitted, residuals(listed.values, fitted, pearson=pearson)
    )
