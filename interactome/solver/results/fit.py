"""A fitted model."""

import math
import os
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from interactome._util.display import Displayed, Refitted
from interactome._util.errors import ArgumentError, DataError, InteractomeError, InteractomeWarning
from interactome._util.memory import check_memory
from interactome._util.wording import big_number, quoted
from interactome.data import Axes, Dataset, Label, as_dataset, reading_keywords
from interactome.data.dataset import UNANSWERED, Impossible, check_mode_count
from interactome.data.libraries import frame_kind
from interactome.data.masks import absent_as_impossible, with_impossible
from interactome.data.options import KEYWORDS, DateOrder, DecimalMark, Layout, Na, Negative, Totals
from interactome.data.restoring import is_from_pandas, listed_cells, restore, with_coordinates
from interactome.model import Model, check_log_linear
from interactome.solver.arrays import Array, Scope, arranged
from interactome.solver.constraints import data_order, is_constrained
from interactome.solver.contraction.product import Product, Solution
from interactome.solver.coordinates import eta_on_basis, theta_on_basis
from interactome.solver.iteration import Settings
from interactome.solver.results.energies import energies
from interactome.solver.results.factors import (
    Factors,
    FittedTensor,
    as_conditionals,
    factor_arrays,
    held_tensors,
    merged,
    share_energies,
    split_tensors,
)
from interactome.solver.results.freedom import count_params
from interactome.solver.results.queries import (
    as_frame_like,
    conditional_on,
    find_cells,
    find_modes,
    given_codes,
    warn_of_hidden,
)
from interactome.solver.results.sampling import draw_cells
from interactome.solver.results.saved import SavedFit, Starts, read_fit, write_fit
from interactome.solver.results.score import Score, distance, residuals_as_given, why_infinite


class Fit(Displayed, Refitted):
    """The best approximation of a tensor within a model, held as its factors.

    >>> import interactome as ia
    >>> fit = ia.fit([[1, 3], [3, 1]], "body(1)")
    >>> fit.to_dense().round(6).tolist(), round(fit.score([[1, 3], [3, 1]]).g2, 3)
    ([[2.0, 2.0], [2.0, 2.0]], 2.093)
    """

    _keeps_gauge = False  # whether `factors` are shown as they are held, as after `fold_in`

    def __init__(
        self,
        model: Model,
        axes: Axes,
        solution: Solution,
        *,
        converged: bool,
        n_missing: int = 0,
        starts: Starts | None = None,
        impossible: Impossible | None = None,
    ) -> None:
        product, error, iterations = solution
        self.model, self.axes, self.n_missing = model, axes, int(n_missing)
        self.converged, self.iterations, self.margin_error = bool(converged), int(iterations), float(error)
        self.starts = starts
        self.notes: tuple[str, ...] = axes.notes  # how the data was read, as the command says it
        # One layout for all makes a saved fit round exactly as the original does.
        self._unmasked = product._replace(logs=tuple(map(np.ascontiguousarray, product.logs)))
        # Both are on the model's axes. Impossible cells are one more factor, last, of zeros and ones.
        self.impossible, self.product = impossible, self._unmasked.zero_in(impossible)
        self._order = data_order(model, axes)
        self.of_counts = False  # whether the data looked like counts, which decides its picture
        self.smoothing = 0.0

    @property
    def n_impossible(self) -> int:
        return 0 if self.impossible is None else self.impossible.count(self.product.shape)

    @property
    def dims(self) -> tuple[str, ...]:
        """The modes in the order of the data's axes."""
        return self.axes.modes or self.model.modes

    @property
    def levels(self) -> dict[str, tuple[Label, ...]]:
        """The labels of each mode that has them."""
        return {mode: labels for mode, labels in zip(self.dims, self.axes.levels, strict=True) if labels}

    @property
    def factors(self) -> dict[Any, Any]:
        """An array for each factor. Their product, summed over any hidden modes, is the approximation.

        Each is found by its modes, or by a tensor's name, and its axes are then as that was written.
        A Bayesian network has a conditional for each `(mode, *parents)`, and its total under `()`.
        Impossible cells are zeros of a factor that has their modes, or else of one more, of zeros and ones.
        """
        if self.model.is_directed:
            tensors, total = held_tensors(self.model, self._unmasked)
            arrays = {tensor.axes: tensor.array for tensor in tensors}
        else:
            arrays = factor_arrays(self._gauged, self.impossible)
        by_modes = {self.model.names_of(axes): self._labelled(array, axes) for axes, array in arrays.items()}
        by_name = {name: self._labelled(array, axes) for name, axes, array in self._tensors(arrays)}
        return Factors(by_modes | ({(): np.asarray(total)} if self.model.is_directed else {}), by_name)

    def to_dense(self) -> Any:
        """The approximation as an array with the data's axes; a DataArray if the data was one."""
        return with_coordinates(self.axes, self._dense())

    def approximation(self) -> Any:
        """The approximation in the form that the data came in, such as a data frame."""
        return restore(self.axes, self._dense())

    def to_dask(self, *, chunks: Any = None) -> Any:
        """The approximation as a lazy dask array, which may be larger than memory."""
        from interactome.solver.contraction.product import lazy_product

        check_mode_count(self.axes.shape)
        return with_coordinates(self.axes, lazy_product(self.on_data_axes, chunks))

    def margin(self, *modes: str | int) -> Any:
        """The approximation summed over all other modes, with its axes in the order asked for."""
        axes = self._find(modes)
        scope = tuple(sorted(axes))
        margin = np.exp(self.product.log_margin(scope))
        return self._labelled(arranged(margin, scope, axes), axes) if axes else float(margin)

    def at(self, cells: Any) -> Any:
        """The approximation at one cell, at rows of cells, or at those of a data frame or a dict of modes.

        Levels are given by label, or by position from 0 where a mode's labels are not numbers.
        A hidden mode is summed over unless a key or column names it.
        """
        codes, shape = find_cells(cells, self._all_axes, n_visible := len(self.dims))
        if codes[n_visible:].max(initial=UNANSWERED) == UNANSWERED:
            logs = self.on_data_axes.log_at(codes[:n_visible])
        else:
            logs = self.on_data_axes.log_margin_at(codes, ())
        return np.exp(logs).reshape(shape) if shape else float(np.exp(logs[0]))

    def conditional(self, *modes: str | int, given: Any = None) -> Any:
        """The distribution of these modes, hidden or visible, given the levels of others.

        >>> import interactome as ia
        >>> ia.fit([[1, 3], [6, 2]], "(1,2)").conditional(2, given={"1": [0, 1]}).round(2).tolist()
        [[0.25, 0.75], [0.75, 0.25]]

        `given` is a dict, a data frame or rows of cells, as for `at`. A mode that
        it lacks, or that a row leaves as None or NaN, is summed over. The result has the rows first, and a
        frame gives a frame. A row that the fit holds impossible gives NaN, and a warning.
        """
        if not (axes := self._find(modes)):
            raise ArgumentError(
                'name the modes whose distribution you want, as in conditional("a", given=rows).'
            )
        everything, query = self._all_axes, [self._places[axis] for axis in axes]
        codes, shape = given_codes({} if given is None else given, everything, len(self.dims))
        shares = conditional_on(self.on_data_axes, codes, query, everything.names)
        if shape and frame_kind(given) in ("pandas frame", "other frame"):
            return as_frame_like(given, shares, replace(everything, modes=everything.names).select(query))
        return shares.reshape(*shape, *shares.shape[1:]) if shape else self._labelled(shares[0], axes)

    def fold_in(
        self,
        data: Any,
        *,
        along: str | int,
        tol: float | None = None,
        max_iter: int | None = None,
        **reading: Any,
    ) -> "Fit":
        """Return the `Fit` of data that has new levels of one mode, such as new samples.

        Only the factors with that mode are fitted; the others stay as they are. Further keywords say
        how to read the data, as for `score`.
        """
        if unknown := [name for name in reading if name not in KEYWORDS]:
            raise TypeError(f"Fit.fold_in() got an unexpected keyword argument {unknown[0]!r}")
        if (axis := self._find([along])[0]) in self.model.hidden_axes:
            raise ArgumentError(
                f"{along!r} is a hidden mode, so no data has levels of it. Name a visible one."
            )
        return Refitted._fold_in(self, data, axis, Settings(tol, max_iter).checked(), reading)

    def theta(self) -> Array:
        """θ of the normalised approximation on B, in the order of `model.basis()`; ±inf beside zeros."""
        self._check_coordinates("θ")
        theta = theta_on_basis(self.model.basis(), self._gauged)
        theta[0] -= self.product.log_margin()
        return theta

    def eta(self) -> Array:
        """η of the normalised approximation on B, in the order of `model.basis()`."""
        self._check_coordinates("η")
        return eta_on_basis(self.model.basis(), self.product)

    def energies(self) -> dict[tuple[str, ...], Any]:
        """H for each term, and for `()`, the normaliser. exp(−their sum) is the approximation.

        In a hierarchical model each sums to zero along each of its modes; otherwise each is zero at the
        first levels. An energy is +inf where the margin on its modes is zero, and finite elsewhere.
        Impossible cells are +inf in the energy on their modes, which is added if the model lacks it.
        """
        found = energies(
            self.product if self.model.is_hierarchical else self._unmasked, self.model.removed_axes
        )
        kept = {term: found[term] for term in self.model.term_axes}
        if self.impossible is not None:
            scope = self.impossible.axes
            kept[scope] = kept.get(scope, 0.0) - self.impossible.logs()
        named = {self.model.names_of(term): self._labelled(energy, term) for term, energy in kept.items()}
        return {(): float(found[()])} | named

    def sample(self, n: int, *, seed: int | np.random.Generator | None = 0) -> Any:
        """Draw `n` cells at random, each as likely as its share of the total, without the dense tensor.

        They come as rows of 0-based levels in the order of `dims`, or as a frame of labels if pandas
        held the data. `seed=None` gives other rows each time.
        """
        codes = draw_cells(self.product, n, seed)[np.argsort(self._order)]
        return listed_cells(self.axes, codes) if is_from_pandas(self.axes) else codes.T.copy()

    def residuals(
        self,
        data: Any,
        *,
        modes: Any = None,
        value: Any = None,
        absent: Any = "zero",
        missing: Any = None,
        reshape: Sequence[int] | None = None,
        negative: Negative | None = None,
        na: Na | None = None,
        totals: Totals | None = None,
        layout: Layout | None = None,
        decimal: DecimalMark | None = None,
        date_order: DateOrder | None = None,
        sheet: str | None = None,
        header: bool = True,
        header_line: int | None = None,
        encoding: str | None = None,
        delimiter: str | None = None,
    ) -> Any:
        """Return Pearson's (data − fit) / √fit in the data's own form, with NaN in the missing cells.

        The fit is first scaled to the data's total, so that their squares add up to `score(data).x2`.
        """
        dataset = self.aligned(data, **reading_keywords(locals()))
        dataset.require_answers("residuals")
        return residuals_as_given(dataset, self.on_data_axes)

    def score(
        self,
        data: Any,
        *,
        modes: Any = None,
        value: Any = None,
        absent: Any = "zero",
        missing: Any = None,
        reshape: Sequence[int] | None = None,
        negative: Negative | None = None,
        na: Na | None = None,
        totals: Totals | None = None,
        layout: Layout | None = None,
        decimal: DecimalMark | None = None,
        date_order: DateOrder | None = None,
        sheet: str | None = None,
        header: bool = True,
        header_line: int | None = None,
        encoding: str | None = None,
        delimiter: str | None = None,
    ) -> Score:
        """Return the `Score` on the observed cells of the fitted data, or of held-out data."""
        dataset = self.aligned(data, **reading_keywords(locals()))
        found = distance(dataset, self.on_data_axes)
        if found.kl == math.inf:
            warnings.warn(why_infinite(dataset, self.on_data_axes), InteractomeWarning, stacklevel=2)
        count = count_params(self.model, self._order, dataset, found.n_missing)
        n_cells = math.prod(self.axes.shape) - self.n_impossible - found.n_missing
        return found.score(count.number, n_cells - count.number, df_is_bound=count.is_bound)

    def aligned(self, data: Any, **reading: Any) -> Dataset:
        """Data on the fit's own modes and levels, and with its impossible cells."""
        dataset = as_dataset(data, **reading, like=self.axes)
        if not isinstance(data, Dataset):  # else it was read before, and has had its warning
            left_out = " ".join(n for n in dataset.notes if n.startswith(("Left out column", "Summed over")))
            warn_of_hidden([mode for mode in self.model.hidden if quoted(mode) in left_out], "the data")
        if self.impossible is not None:
            return with_impossible(dataset, self.impossible.on(np.argsort(self._order).tolist()))
        if reading.get("absent") == "impossible" and absent_as_impossible(dataset).impossible:
            raise DataError('this fit has no impossible cells. Give absent="impossible" to fit() as well.')
        return with_impossible(dataset, None)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit to one file, which `interactome.load` reads."""
        held = {**vars(self), "product": self._unmasked, "keeps_gauge": self._keeps_gauge}
        write_fit(SavedFit(*map(held.__getitem__, SavedFit._fields)), path)

    def __repr__(self) -> str:
        state = "converged" if self.converged else "NOT converged"
        starts = "" if self.starts is None else ", {1} of {0} starts at the best KL".format(*self.starts)
        return f"<Fit of {str(self.model)!r}: {state}, iterations={self.iterations}{starts}>"

    @property
    def _holds_tensors(self) -> bool:
        """Whether the product has a factor for each tensor, which no gauge may change."""
        return self._keeps_gauge or is_constrained(self.model)

    @cached_property
    def _gauged(self) -> Product:
        """With one factor for each of the model's maximal terms."""
        if self._holds_tensors:
            return merged(self._unmasked, self.model.factor_axes)
        return (as_conditionals if self.model.hidden else share_energies)(self._unmasked)

    def _tensors(self, arrays: dict[Scope, Array] | None = None) -> list[FittedTensor]:
        """Each named tensor once: of a tied one, its first copy. `arrays` are the factors, if at hand."""
        if self._holds_tensors:
            tensors, _ = held_tensors(self.model, self._unmasked)
            copies = {k for _, *others in self.model.ties for k in others}
            return [tensor for k, tensor in enumerate(tensors) if k not in copies]
        return split_tensors(self.model, arrays or factor_arrays(self._gauged, self.impossible))

    def _find(self, modes: Sequence[Any]) -> list[int]:
        """The model's axes, for modes given one by one or as one list."""
        if len(modes) == 1 and isinstance(modes[0], Iterable) and not isinstance(modes[0], str):
            modes = tuple(modes[0])
        find_modes([mode for mode in modes if not isinstance(mode, str)], self.model.modes)  # by position
        return find_modes(modes, self.model.all_modes)

    @cached_property
    def _all_axes(self) -> Axes:
        """The data's axes, and then the hidden modes."""
        if not self.model.hidden:
            return self.axes
        wider = self.axes.extended(dict(zip(self.model.hidden, self.product.hidden, strict=True)))
        own = self.axes.form.indexes
        return replace(
            wider, form=replace(wider.form, indexes=own and (*own, *[None] * len(self.model.hidden)))
        )

    @property
    def _places(self) -> tuple[int, ...]:
        """For each of the model's axes, its place in `_all_axes`."""
        return (*self._order, *self.model.hidden_axes)

    def _check_coordinates(self, name: str) -> None:
        check_log_linear(self.model, name)
        if self.impossible is not None:
            raise InteractomeError(
                f"{name} belongs to a model of all the cells, and this fit has impossible ones. "
                "Use energies(), factors or margin()."
            )

    @cached_property
    def on_data_axes(self) -> Product:
        return self.product.moved(self._order)

    def _dense(self) -> Array:
        cells = math.prod(self.axes.shape)
        advice = "Use margin(), at() or to_dask(), which never form it."
        check_memory(8 * cells, f"the dense tensor of {big_number(cells)} cells", advice)
        check_mode_count(self.axes.shape)
        return self.on_data_axes.dense()

    def _labelled(self, array: Array, axes: Sequence[int]) -> Any:
        places = self._places
        return with_coordinates(self._all_axes, array, [places[axis] for axis in axes])


def load(path: str | os.PathLike[str]) -> Fit:
    """Return the `Fit` that `Fit.save` or `interactome fit -o NAME.fit` wrote, whatever its name is now."""
    saved = read_fit(path)
    fit = Fit(
        saved.model,
        saved.axes,
        Solution(saved.product, saved.margin_error, saved.iterations),
        converged=saved.converged,
        n_missing=saved.n_missing,
        starts=saved.starts,
        impossible=saved.impossible,
    )
    fit.of_counts, fit.smoothing, fit._keeps_gauge = saved.of_counts, saved.smoothing, saved.keeps_gauge
    return fit
