"""The scene as JSON, for anyone to check or restyle."""

import json
from dataclasses import replace
from typing import Any

from interactome.diagram.geometry import Array
from interactome.diagram.scene import Edge, Label, Node, Panel, Scene


def to_json(scene: Scene) -> str:
    document = {
        "unit": "cm",
        "width": _number(scene.size.real),
        "height": _number(scene.size.imag),
        "title": scene.title and _label(scene.title),
        "headings": [{"stage": stage, **_label(label)} for stage, label in scene.headings.items()],
        "panels": [_panel(panel) for panel in _with_signs(scene)],
    }
    return json.dumps(document, ensure_ascii=True) + "\n"


def _with_signs(scene: Scene) -> list[Panel]:
    """A sign between two stages is listed among the labels of the nearest panel."""
    panels = [replace(panel, labels=[*panel.labels]) for panel in scene.panels]
    for sign in scene.signs:
        panel = min(panels, key=lambda panel: abs(sum(panel.bounds()) / 2 + panel.offset - sign.at))
        panel.labels.append(replace(sign, at=sign.at - panel.offset))
    return panels


def _panel(panel: Panel) -> dict[str, Any]:
    return {
        "view": panel.view,
        "stage": panel.stage,
        "offset": [_number(panel.offset.real), _number(panel.offset.imag)],
        "nodes": [_node(node) for node in panel.nodes],
        "edges": [_edge(edge) for edge in panel.edges],
        "labels": [_label(label) for label in panel.labels],
        "groups": [
            {"members": group.members, "outline": _points(group.outline), "kind": group.kind}
            for group in panel.groups
        ],
        "messages": [
            {"source": sent.source, "target": sent.target, "round": sent.round} for sent in panel.messages
        ],
        "cost": panel.cost,
    }


def _node(node: Node) -> dict[str, Any]:
    details = {"radius": _number(node.radius), "modes": node.modes, "highlighted": node.highlighted}
    return {"id": node.id, "kind": node.kind, **_box(node), **details, "shape": node.shape, "fill": node.fill}


def _edge(edge: Edge) -> dict[str, Any]:
    details = {
        "modes": edge.modes,
        "dashed": edge.dashed,
        "highlighted": edge.highlighted,
        "arrow": edge.arrow,
    }
    return {"source": edge.source, "target": edge.target, "points": _points(edge.points), **details}


def _label(label: Label) -> dict[str, Any]:
    return {
        "text": label.text.plain,
        **_box(label),
        "inside": label.inside,
        "role": label.role,
        "of": label.of,
    }


def _box(box: Node | Label) -> dict[str, float]:
    values = (box.at.real, box.at.imag, 2 * box.half.real, 2 * box.half.imag)
    return dict(zip(("x", "y", "width", "height"), map(_number, values), strict=True))


def _points(points: Array) -> list[list[float]]:
    return [[_number(point.real), _number(point.imag)] for point in points]


def _number(value: float) -> float:
    return round(float(value), 6) + 0.0  # the sum turns -0.0 into 0.0
