"""The plan for a model with hidden modes. It has no closed form, so this is mostly its size."""

import math
from dataclasses import dataclass

from interactome._memory import check_memory
from interactome.model import Model
from interactome.solver.arrays import sizes_of
from interactome.solver.contraction.tree import Tree
from interactome.solver.planning.plan import Plan, make_plan
from interactome.solver.planning.text import describe_em

# Of the factors: the current, trial and best points, their margins, and the steps between them.
_COPIES = 16
_EM_WORKING_COPIES = 3


@dataclass(frozen=True)
class HiddenPlan:
    model: Model

    @property
    def memory(self) -> int:
        """About how many bytes EM needs besides its data."""
        sizes, scopes = self.model.known_sizes("a fit"), self.model.factor_axes
        whole = Tree(scopes, sizes)
        held = whole.cost(whole.sweep).cells if whole.within_reach else whole.widest
        cells = sum(math.prod(sizes_of(scope, sizes)) for scope in scopes)
        return 8 * (_COPIES * cells + _EM_WORKING_COPIES * held)

    def check_memory(self) -> None:
        check_memory(self.memory, "fitting this spec", "Use smaller hidden modes, or fewer that form loops.")

    def __str__(self) -> str:
        return describe_em(None if self.model.shape is None else self.memory)


def plan_for(model: Model) -> Plan | HiddenPlan:
    return HiddenPlan(model) if model.hidden else make_plan(model)
