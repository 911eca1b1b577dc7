"""Whatever users bring, as a tensor with named modes and labelled levels."""

from interactome.data.axes import Axes, Label
from interactome.data.convert import as_dataset
from interactome.data.dataset import Dataset, Records
from interactome.data.options import reading_keywords

__all__ = ["Axes", "Dataset", "Label", "Records", "as_dataset", "reading_keywords"]
