"""From a grid of cells or named columns to a dataset.

A file (`header`, `sheets`) or a data frame (`frames`) first becomes a `Table`.

1. `wide`: if it is a pivot, its labels are told from its cells, and it is melted.
2. `long`: otherwise its value column and its modes are picked, or the caller is asked.
3. `rows`: the values are read, `totals` and unanswered rows are left out, and `levels` are ordered.

The first two steps go by `evidence` of the table's shape. A heading only breaks a tie, and a guess warns.
"""
