"""Making a fit zero in the data's impossible cells."""

from interactome.data import Dataset
from interactome.solver.contraction.product import Solution
from interactome.solver.results.components import by_weight
from interactome.solver.results.fit import Fit, data_order


def around(fit: Fit, dataset: Dataset, *, as_missing: bool = False) -> Fit:
    """The same fit, but zero in those cells. `as_missing` says that its method counted them as missing."""
    if dataset.impossible is None:
        return fit
    impossible, product = dataset.impossible.on(data_order(fit.model, fit.axes)), fit.product
    if product.hidden:  # those cells must not count towards a component's weight
        product = product._replace(logs=by_weight(product.zero_in(impossible)).logs[:-1])
    return Fit(
        fit.model,
        fit.axes,
        Solution(product, fit.margin_error, fit.iterations),
        converged=fit.converged,
        n_missing=fit.n_missing - dataset.n_impossible * as_missing,
        starts=fit.starts,
        impossible=impossible,
    )
