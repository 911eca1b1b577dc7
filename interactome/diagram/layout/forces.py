"""Improving many placements at once. Each function takes and gives an array of (placement, node)."""

import numpy as np

from interactome.diagram.geometry import TINY, Array, foot
from interactome.diagram.layout.frame import Frame

_CLEARANCE = 0.95  # a link pushes away the nodes that are nearer than this
_PUSH = 2.5


def unfold(frame: Frame, points: Array, steps: int) -> Array:
    """Lower the stress: bring the distances on the page near to those in the graph."""
    ideal, weights = _springs(frame)
    free = frame.shares[:, frame.joints[frame.movable[frame.joints]]]
    stiffness = free.T @ (np.diag(weights.sum(axis=1)) - weights) @ free
    # The small addition holds the drawing in place, as nothing else resists moving all of it.
    response = (free @ np.linalg.solve(stiffness + 1e-3 * np.eye(len(stiffness)), free.T)).astype(complex)
    for _ in range(steps):
        points = points + 1.6 * _spring_force(points, ideal, weights) @ response
    return points


def relax(frame: Frame, points: Array, steps: int) -> Array:
    """Lower the stress while links push nodes away. No node passes a link, so no crossing is made."""
    ideal, weights = _springs(frame)
    repelled = frame.foreign.copy()
    # A tied square can slide out of a crossing later; here it only opens the angles at its modes.
    repelled[frame.tied] &= frame.touching[: len(frame.tied)]
    at_start, at_end = np.eye(len(frame.graph))[[frame.starts, frame.ends]]
    at_either, ignored = at_start + at_end, np.where(repelled, TINY, np.inf)
    ends_of = (at_either.T == 0) * 1e9
    move = np.zeros_like(points)
    for _ in range(steps):
        share, away = foot(points[:, :, None], points[:, None, frame.starts], points[:, None, frame.ends])
        gap = np.abs(away) + ignored
        pressure = _PUSH * np.maximum(_CLEARANCE / gap - 1, 0) / gap
        push = pressure * away
        on_end = (push * share).sum(axis=1)
        force = _spring_force(points, ideal, weights) + push.sum(axis=2)
        force -= (push.sum(axis=1) - on_end) @ at_start + on_end @ at_end
        stiffness = weights.sum(axis=1) + 2 * pressure.sum(axis=2) + pressure.sum(axis=1) @ at_either
        move = 0.75 * move + frame.movable * (force @ frame.shares) / ((stiffness + 2) @ frame.shares + TINY)
        room = np.minimum(gap.min(axis=2), (gap.min(axis=1)[:, None, :] + ends_of).min(axis=2))
        move *= np.minimum(1, 0.45 * room / (np.abs(move) + TINY))
        points = frame.tie(points + move)
    return points


def _springs(frame: Frame) -> tuple[Array, Array]:
    steps = frame.graph.distances
    joined = np.isfinite(steps) & (steps > 0)
    ideal = np.where(joined, steps, 1)
    return ideal, joined / ideal**2


def _spring_force(points: Array, ideal: Array, weights: Array) -> Array:
    apart = points[:, :, None] - points[:, None, :]
    return (apart * (weights * (ideal / (np.abs(apart) + TINY) - 1))).sum(axis=2)
