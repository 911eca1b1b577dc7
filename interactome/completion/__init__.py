"""Filling in the missing cells of a tensor."""

from interactome.completion.filling import complete
from interactome.completion.result import Completion

__all__ = ["Completion", "complete"]
