import pytest

from interactome.completion import cross_validation


@pytest.fixture
def one_fold(monkeypatch):
    """As for large data, which keeps the tests quick."""
    monkeypatch.setattr(cross_validation, "_CELLS_IN_ALL_FOLDS", 1)
    monkeypatch.setattr(cross_validation, "_CELLS_IN_SHRINKAGE_FOLDS", 1)
