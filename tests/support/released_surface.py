"""What a release offers, gathered in the same way from any version, so that two can be compared."""

import json
import re

import numpy as np

import interactome as ia

TABLE = [[10, 30], [30, 10]]


def results():
    """One of each kind of object that the package returns."""
    fit, comparison, suggestion = ia.fit(TABLE, "body(1)"), ia.compare(TABLE, ["body(1)"]), ia.suggest(TABLE)
    gappy = np.where(np.eye(12), np.nan, np.arange(144).reshape(12, 12) % 7 + 1)
    return {
        "model": fit.model,
        "fit": fit,
        "starts": ia.fit(TABLE, "cp(1)").starts,
        "score": fit.score(TABLE),
        "completion": ia.complete([[1, 2], [2, None]], "body(1)"),
        "held-out error": ia.complete(gappy).error,
        "comparison": comparison,
        "row": comparison[0],
        "suggestion": suggestion,
        "step": suggestion.path[0],
        "decomposition": ia.legendre(TABLE, [(0, 1)]),
        "network": ia.tensor_network(fit),
        "diagram": ia.draw(fit),
        "picture": ia.plot(fit),
        "spec error": ia.SpecError(),
    }


def meaning(spec):
    model = ia.parse(spec)
    parts = model.modes, model.shape, dict(model.hidden), model.factors, model.removed, model.tensors
    return json.loads(json.dumps([*parts, model.ordered]))


def key_paths(value, path=""):
    """Every key of nested JSON, as in `panels.nodes.id`."""
    if isinstance(value, list):
        return {found for item in value for found in key_paths(item, path)}
    if not isinstance(value, dict):
        return set()
    return {found for key, item in value.items() for found in (path + key, *key_paths(item, f"{path}{key}."))}


def picture_names(spec, options):
    """The names by which a document or a program reaches into a picture."""
    diagram = ia.draw(spec, **options)
    scene, tikz = json.loads(diagram.to_bytes("json")), diagram.to_bytes("tex").decode()
    nodes = [(panel["view"], node) for panel in scene["panels"] for node in panel["nodes"]]
    return {
        "scene keys": key_paths(scene),
        "nodes": {f"{view} {node['id']} {node['kind']}" for view, node in nodes},
        "svg ids": set(re.findall(r'<g id="([^"]+)"', diagram.to_bytes("svg").decode())),
        "tikz styles": set(re.findall(r"([\w ]+)/\.(?:prefix style|try)", re.sub(r"(?m)^ +", "", tikz))),
        "tikz colours": set(re.findall(r"\\providecolor\{(\w+)\}", tikz)),
        "tikz nodes": set(re.findall(r"\\(?:node|coordinate)\S*(?:\[[^]]*\])? \(([\w-]+)\)", tikz)),
    }
