"""The named networks with hidden modes: their terms, and how to recognise them in a factor graph."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import count, islice
from typing import Literal

from interactome.model.hypergraph import Hypergraph
from interactome.model.structure import Arrangement, arrangement, holders, junction_tree
from interactome.model.terms import Term

Family = Literal["cp", "tucker", "train", "ring", "grid", "operator", "hierarchical tucker", "hmm", "rbm"]

DECOMPOSITIONS = ("cp", "tucker", "tt", "tr", "ht")


def rank_count(decomposition: str, n_modes: int) -> int:
    """How many hidden modes a decomposition of this many modes has."""
    return {"cp": 1, "tt": n_modes - 1, "ht": 2 * n_modes - 2}.get(decomposition, n_modes)


def rank_names(number: int, taken: Collection[str]) -> list[str]:
    if number == 1 and "r" not in taken:
        return ["r"]
    return list(islice((name for k in count(1) if (name := f"r{k}") not in taken), number))


def decomposition_terms(decomposition: str, axes: Sequence[int], ranks: Sequence[int]) -> list[Term]:
    """The factors that join these axes through the hidden axes `ranks`."""
    terms: list[Sequence[int]]
    if decomposition == "cp":
        terms = [(axis, ranks[0]) for axis in axes]
    elif decomposition == "tucker":
        terms = [*zip(axes, ranks, strict=True), ranks]
    elif decomposition == "ht":
        terms = _binary_tree(axes, ranks)
    elif decomposition == "tt":
        terms = [(axis, *ranks[max(0, k - 1) : k + 1]) for k, axis in enumerate(axes)]
    else:
        terms = [(axis, ranks[k - 1], ranks[k]) for k, axis in enumerate(axes)]
    return [tuple(sorted(term)) for term in terms]


def _binary_tree(axes: Sequence[int], ranks: Sequence[int]) -> list[Sequence[int]]:
    """A leaf for each axis, with the first ranks, and a balanced tree over them with a matrix at its root."""
    terms: list[Sequence[int]] = list(zip(axes, ranks, strict=False))
    spare = iter(ranks[len(axes) :])

    def halves(leaves: Sequence[int]) -> list[int]:
        middle = (len(leaves) + 1) // 2
        return [top(leaves[:middle]), top(leaves[middle:])]

    def top(leaves: Sequence[int]) -> int:
        if len(leaves) == 1:
            return leaves[0]
        terms.append(term := (*halves(leaves), next(spare)))
        return term[-1]

    terms.append(halves(ranks[: len(axes)]))
    return terms


def bond_terms(pairs: Sequence[Term], ranks: Sequence[int]) -> list[Term]:
    """For each axis of these pairs, one term with the ranks of the pairs that it is in."""
    return [tuple(sorted([axis, *(ranks[k] for k in held)])) for axis, held in holders(pairs).items()]


def family(model: Hypergraph) -> Family | None:
    """What the factors of a model with hidden modes form, whatever their names and order."""
    if not model.hidden or len(model.modes) < 2:
        return None
    leaves, inner = _leaves_and_inner(model)
    if len(leaves) == len(model.modes):
        if len(model.hidden) == 1:
            return "cp"
        if sorted(leaves.values()) == list(model.hidden_axes) and inner == [tuple(model.hidden_axes)]:
            return "tucker"
        if (sites := hidden_sites(model)) is not None:
            return "hmm" if sites.kind == "train" else None
        if _is_a_branching_tree(model, inner):
            return "hierarchical tucker"
    if (cores := bonded_cores(model)) is not None:
        legs = {sum(axis < len(model.modes) for axis in factor) for factor in model.factor_axes}
        if legs == {1}:
            return cores.kind
        return "operator" if legs == {2} and cores.kind == "train" else None
    return "rbm" if _is_two_layers(model) else None


def bonds_between(model: Hypergraph) -> dict[Term, Term]:
    """The hidden axes that two factors share, each factor known by its first visible axis.

    Empty unless every factor has an open leg, and there is no copy tensor between factors.
    """
    factors, n_visible = model.factor_axes, len(model.modes)
    if any(factor[0] >= n_visible for factor in factors):
        return {}
    bonds: defaultdict[Term, Term] = defaultdict(tuple)
    for axis, indices in holders(factors).items():
        if len(indices) > (1 if axis < n_visible else 2):
            return {}
        if len(indices) == 2:
            bonds[tuple(sorted(factors[index][0] for index in indices))] += (axis,)
    return dict(bonds)


def bonded_cores(model: Hypergraph) -> Arrangement | None:
    """The train, ring or grid that plain bonds make of the factors, as `bonds_between` knows them."""
    bonds = bonds_between(model)
    if len(model.factor_axes) == 2 and [len(axes) for axes in bonds.values()] == [2]:
        ((first, second),) = bonds
        return Arrangement("ring", [first, second], [(first, second), (second, first)])
    found = arrangement(list(bonds))
    return found if found and len(found.order) == len(model.factor_axes) else None


def hidden_sites(model: Hypergraph) -> Arrangement | None:
    """The chain, cycle or lattice of the hidden modes, if each has one visible mode as its leaf."""
    leaves, inner = _leaves_and_inner(model)
    if len(leaves) < len(model.modes) or sorted(leaves.values()) != list(model.hidden_axes):
        return None
    found = arrangement(inner)
    return found if found and len(found.order) == len(leaves) else None


def _leaves_and_inner(model: Hypergraph) -> tuple[dict[int, int], list[Term]]:
    """The hidden partner of each visible axis that has one and no other; the factors with no visible axis."""
    factors, n_visible = model.factor_axes, len(model.modes)
    alone = (
        factors[held[0]] for axis, held in holders(factors).items() if axis < n_visible and len(held) == 1
    )
    leaves = {factor[0]: factor[1] for factor in alone if len(factor) == 2 and factor[1] >= n_visible}
    inner = [factor for factor in factors if factor[0] >= n_visible]
    return leaves, inner


def _is_a_branching_tree(model: Hypergraph, inner: list[Term]) -> bool:
    """Whether plain bonds join the factors in one tree, which forks at some of the inner ones."""
    holding = holders(model.factor_axes)
    if any(len(holding[axis]) != 2 for axis in model.hidden_axes) or not any(len(f) > 2 for f in inner):
        return False
    tree = junction_tree(model.factor_axes)
    return tree is not None and sum(parent is None for _, parent in tree) == 1


def _is_two_layers(model: Hypergraph) -> bool:
    factors, n_visible = model.factor_axes, len(model.modes)
    across = all(len(factor) == 2 and factor[0] < n_visible <= factor[1] for factor in factors)
    return across and len(factors) == n_visible * len(model.hidden)
