"""How the rows share out the combinations of some columns: once each, as in a design, or at random."""

import math
from collections.abc import Sequence

import numpy as np

from interactome.data.records import cell_keys, count_distinct
from interactome.data.tables.table import Column


def is_key(columns: Sequence[Column], n_rows: int) -> bool:
    """Tell whether no two rows agree in all these columns."""
    shape = [len(column.entries) for column in columns]
    return (
        bool(columns)
        and math.prod(shape) >= n_rows
        and all(  # most repeats show early
            count_distinct([column.codes[:n] for column in columns], shape) == n
            for n in sorted({min(n_rows, 20_000), n_rows})
        )
    )


def is_key_by_design(columns: Sequence[Column], n_rows: int) -> bool:
    """Tell whether the rows all differ although, placed at random, some would coincide."""
    n_cells = math.prod(len(column.entries) for column in columns)
    return (n_cells < 2 * n_rows or n_rows**2 > 20 * n_cells) and is_key(columns, n_rows)


def is_spread_evenly(columns: Sequence[Column], n_rows: int) -> bool:
    """Tell whether the rows share out the combinations more evenly than 1 random sample in 1,000 would."""
    shape = [len(column.entries) for column in columns]
    n_cells = math.prod(shape)
    if not 1 < n_cells <= n_rows**2:
        return False
    counts = np.unique(cell_keys([column.codes for column in columns], shape), return_counts=True)[1]
    chi_square = int(counts @ counts) * n_cells / n_rows - n_rows
    # The cube root of χ² over its degrees of freedom is nearly normal (Wilson and Hilferty).
    variance = 2 / (9 * (n_cells - 1))
    return bool(np.cbrt(chi_square / (n_cells - 1)) < 1 - variance - 3.1 * math.sqrt(variance))


def are_crossed(modes: Sequence[Column]) -> bool:
    """Tell whether several modes occur in every combination, which shows a design even in a few rows."""
    sizes = [len(mode.entries) for mode in modes if mode.varies]
    return len(sizes) > 1 and math.prod(sizes) == n_combinations(modes)


def dividing(modes: Sequence[Column], left_out: Sequence[Column]) -> list[Column]:
    """Return the left-out columns that divide the modes' cells, which flags and labels do not."""
    kept = [column for column in left_out if column.varies]
    if kept and len(kept) <= 12:  # past this the rows are observations, which nearly any column divides
        n_parts = n_combinations([*modes, *kept])
        for column in reversed(kept.copy()):
            if n_combinations([*modes, *(other for other in kept if other is not column)]) == n_parts:
                kept.remove(column)
    return kept


def n_combinations(columns: Sequence[Column]) -> int:
    """Count the different combinations of entries that the rows have."""
    return count_distinct([column.codes for column in columns], [len(column.entries) for column in columns])
