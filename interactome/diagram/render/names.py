"""The names that nodes have in SVG and TikZ, where all views share one namespace."""

from dataclasses import replace

from interactome.diagram.scene import Panel, Scene


def with_unique_ids(scene: Scene) -> Scene:
    """With several views, each id starts with its view's initial."""
    return replace(scene, panels=[*map(_prefixed, scene.panels)]) if len(scene.panels) > 1 else scene


def _prefixed(panel: Panel) -> Panel:
    # TikZ's own `name prefix` would send bent wires to a node's centre.
    def name(id_: str) -> str:
        return f"{panel.view[0]}-{id_}"

    return replace(
        panel,
        nodes=[replace(node, id=name(node.id)) for node in panel.nodes],
        edges=[replace(edge, source=name(edge.source), target=name(edge.target)) for edge in panel.edges],
        labels=[
            replace(label, inside=label.inside and name(label.inside), of=tuple(map(name, label.of)))
            for label in panel.labels
        ],
        groups=[replace(group, members=tuple(map(name, group.members))) for group in panel.groups],
    )
