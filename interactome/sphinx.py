"""What `extensions = ["interactome.sphinx"]` loads."""

from interactome.integrations.sphinx import setup

__all__ = ["setup"]
