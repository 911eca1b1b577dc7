"""The names that nodes have in SVG and TikZ, where all views share one namespace."""

from dataclasses import replace

from interactome.diagram.scene import Panel, Scene


def with_unique_ids(scene: Scene) -> Scene:
    """With several panels, each id starts with its view's initial, and its stage if there are several."""
    if len(scene.panels) == 1:
        return scene
    numbered = len({panel.stage for panel in scene.panels}) > 1

    def prefixed(panel: Panel) -> Panel:
        # TikZ's own `name prefix` would send bent wires to a node's centre.
        return panel.renamed(lambda id_: f"{panel.view[0]}{panel.stage if numbered else ''}-{id_}")

    return replace(scene, panels=[*map(prefixed, scene.panels)])
