"""The ranks of cp, tucker, tt and tr."""

from interactome._wording import counted
from interactome.language import tree
from interactome.language.entries import Positions
from interactome.language.generators import not_a_rank, usage
from interactome.language.mistakes import Mistake
from interactome.language.names import is_bare_d, is_numeric
from interactome.language.steps import Numbers, Steps
from interactome.model.families import rank_count


def rank_numbers(item: tree.RankedGenerator, positions: Positions, steps: Steps) -> list[Numbers]:
    for name in tree.names_in(item.ranks):
        if not is_numeric(name, steps.variables) and not is_bare_d(name):
            raise not_a_rank(item.name, name.span)
    return [positions.number(rank, steps) for rank in item.ranks]


def rank_sizes(item: tree.RankedGenerator, ranks: list[int], length: int, when: str) -> list[int | None]:
    """A size for each hidden mode that the item makes on a list of this length."""
    if length < 2 and item.name in ("tt", "tr"):
        problem = f"{item.name} needs 2 modes or more, and there is only 1{when}"
        raise Mistake(problem, item.span, usage(item.name))
    for rank, written in zip(ranks, item.ranks, strict=True):
        if rank < 1:
            raise Mistake(f"a rank is at least 1, not {rank}{when}", written.span, usage(item.name))
    count = rank_count(item.name, length)
    if len(ranks) <= 1:
        return [ranks[0] if ranks else None] * count
    if len(ranks) != count:
        takes = "one rank" if count == 1 else f"{count:,} ranks or one for all"
        problem = f"{item.name} on {counted(length, 'mode')} takes {takes}, not {len(ranks):,}{when}"
        raise Mistake(
            problem, (item.ranks[0].span[0], item.ranks[-1].span[1]), _advice(item.name, ranks, count)
        )
    return [*ranks]


def _advice(name: str, ranks: list[int], count: int) -> str:
    """tensorly and others also list the ranks at the two ends."""
    if name == "tt" and len(ranks) == count + 2 and ranks[0] == ranks[-1] == 1:
        return "leave out the 1 at each end: a rank lies between one mode and the next."
    if name == "tr" and len(ranks) == count + 1 and ranks[0] == ranks[-1]:
        return "leave out the first rank: the last one lies between the last mode and the first."
    return usage(name)
