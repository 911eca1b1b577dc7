"""A model as a tensor network: copy tensors, coarse-graining, contraction and exports."""

from interactome.network.network import Fitted, TensorNetwork, coarse_grain, tensor_network

__all__ = ["Fitted", "TensorNetwork", "coarse_grain", "tensor_network"]
