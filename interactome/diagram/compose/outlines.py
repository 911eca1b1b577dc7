"""The dotted outline around the tensors that merge into one core."""

import numpy as np

from interactome.diagram.geometry import Array, bezier, cross, heading
from interactome.diagram.scene import COPY_MARGIN, TAPER

_ARC_STEP = np.radians(15)


def tensor_margin(half: complex) -> float:
    """The outline's radius around a tensor."""
    return abs(half) + 0.045


def _drop(tensor: complex, margin: float, copy: complex) -> Array:
    """An outline that narrows from a tensor along its wire, and ends around a copy tensor. Anticlockwise."""
    axis, length = np.angle(copy - tensor), abs(copy - tensor)
    opening = np.arccos(min((margin - COPY_MARGIN) / min(length, TAPER), 1))
    body = tensor + margin * _arc(axis + opening, axis + 2 * np.pi - opening)
    if length <= TAPER:
        return np.append(body, copy + COPY_MARGIN * _arc(axis - opening, axis + opening))
    # Round the waist, where the narrowing sides meet the straight sleeve.
    waist = TAPER + COPY_MARGIN * np.tan((np.pi / 2 - opening) / 2) + 1j * COPY_MARGIN
    radius = min(0.5, max(length - waist.real, 0))
    side = bezier(waist + radius * 1j * heading(opening), waist, waist + radius, 4)
    tip = length + COPY_MARGIN * _arc(-np.pi / 2, np.pi / 2)
    neck = np.concatenate([side.conj(), tip, side[::-1]]) if radius > 0.05 else tip
    return np.append(body, tensor + heading(axis) * neck)


def outline(tensors: list[complex], margin: float, copies: list[complex]) -> Array:
    """The border around one tensor and its copy tensors, or one copy tensor and its tensors."""
    hub = tensors[0] if len(tensors) == 1 else copies[0]
    drops = [_drop(tensor, margin, copy) for tensor in tensors for copy in copies]
    if not drops:
        return hub + (margin if tensors else COPY_MARGIN) * _arc(0, 2 * np.pi)[:-1]
    if len(drops) == 1:
        return drops[0]
    # Each drop gives the border up to halfway to the next one.
    axes = np.angle(np.array(copies if len(tensors) == 1 else tensors) - hub)
    order = np.argsort(axes)
    halfway = np.diff(axes[order], append=axes[order[0]] + 2 * np.pi) / 2
    pieces = [_within(drops[k], hub, axes[k], halfway[n - 1], halfway[n]) for n, k in enumerate(order)]
    corners = [(piece[0] + pieces[n - 1][-1]) / 2 for n, piece in enumerate(pieces)]
    return np.concatenate([[corner, *piece[1:-1]] for corner, piece in zip(corners, pieces, strict=True)])


def _within(shape: Array, hub: complex, axis: float, before: float, after: float) -> Array:
    """The part of a border between the angles `axis - before` and `axis + after` at the hub."""
    angles = np.angle((shape - hub) * heading(-axis))
    first = int(np.argmin(angles))
    shape, angles = np.roll(shape, -first), np.roll(angles, -first)
    kept = np.flatnonzero((angles > 1e-3 - before) & (angles < after - 1e-3))
    cuts = []
    for inner, outer, angle in (
        (kept[0], kept[0] - 1, -before),
        (kept[-1], (kept[-1] + 1) % len(shape), after),
    ):
        ray, side = heading(axis + angle), shape[outer] - shape[inner]
        cuts.append(shape[inner] + side * cross(ray, hub - shape[inner]) / cross(ray, side))
    return np.concatenate([cuts[:1], shape[kept[0] : kept[-1] + 1], cuts[1:]])


def _arc(start: float, stop: float) -> Array:
    return heading(np.linspace(start, stop, int(np.ceil((stop - start) / _ARC_STEP - 1e-6)) + 1))
