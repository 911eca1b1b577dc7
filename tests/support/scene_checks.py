"""An independent judge of a diagram's JSON scene, built on shapely. Nodes count as their bounding boxes."""

import json
import random
from itertools import combinations

import networkx as nx
import shapely
from shapely import LineString, Point, Polygon, STRtree

import interactome as ia
from interactome.diagram import draw

GAP = 0.03  # cm; things nearer than this count as touching


def scene_of(spec, view="steps", **options):
    model = ia.parse(spec) if isinstance(spec, str) else spec
    return json.loads(draw(model, view, **options).to_bytes("json"))


def random_spec(seed):
    """Up to 10 modes and 12 factors."""
    rng = random.Random(seed)
    modes = rng.randint(4, 10)
    orders = rng.choice([[2], [2, 2, 2, 3], [2, 2, 3, 3, 4], [3], [2, 3, 4, 5]])
    terms = [
        rng.sample(range(1, modes + 1), min(rng.choice(orders), modes - 1)) for _ in range(rng.randint(3, 12))
    ]
    return f"modes 1..{modes}; " + " ".join("(" + ",".join(map(str, term)) + ")" for term in terms)


def is_planar(model):
    return nx.is_planar(nx.Graph((factor, mode) for factor in model.factors for mode in factor))


def box(item):
    dx, dy = item["width"] / 2, item["height"] / 2
    return shapely.box(item["x"] - dx, item["y"] - dy, item["x"] + dx, item["y"] + dy)


def shape(node):
    inner = {
        **node,
        "width": node["width"] - 2 * node["radius"] + 1e-6,
        "height": node["height"] - 2 * node["radius"] + 1e-6,
    }
    return box(inner).buffer(node["radius"])


def outlines(node):
    """Those that the node may have: the scene does not say which way a triangle points."""
    left, bottom, right, top = box(node).bounds
    corners = [(left, bottom), (right, bottom), (right, top), (left, top)]
    middles = [(node["x"], top), (left, node["y"]), (node["x"], bottom), (right, node["y"])]
    if node["shape"] == "triangle":
        return [Polygon([corners[k - 1], corners[k], middles[k - 1]]) for k in range(4)]
    return [Polygon(middles) if node["shape"] == "diamond" else shape(node)]


def near_pairs(first, second, gap=GAP):
    if not first or not second:
        return []
    return STRtree(second).query(first, predicate="dwithin", distance=gap).T.tolist()


def crossings(panel):
    wires = [LineString(edge["points"]) for edge in panel["edges"]]
    return sum(i < j for i, j in near_pairs(wires, wires, 1e-9))


def faults(scene):
    return [
        f"{panel['view']}: {fault}" for panel in scene["panels"] for fault in _panel_faults(panel)
    ] + list(_page_faults(scene))


def _panel_faults(panel):
    nodes, edges, labels = panel["nodes"], panel["edges"], panel["labels"]
    ids = [node["id"] for node in nodes]
    by_id = dict(zip(ids, nodes, strict=True))
    boxes, texts = [*map(box, nodes)], [*map(box, labels)]
    wires = [LineString(edge["points"]) for edge in edges]
    ends = [(edge["source"], edge["target"]) for edge in edges]
    if len(by_id) < len(ids):
        yield "two nodes have one id"
    yield from (f"nodes {ids[i]} and {ids[j]} overlap" for i, j in near_pairs(boxes, boxes) if i < j)
    yield from (
        f"wire {ends[i]} passes {ids[j]}" for i, j in near_pairs(wires, boxes) if ids[j] not in ends[i]
    )
    for node in nodes:
        yield from min((_outline_faults(node, outline, panel) for outline in outlines(node)), key=len)
    for i, j in near_pairs(wires, wires):
        if i < j and wires[i].intersection(wires[j].buffer(GAP)).length > 0.5:
            yield f"wires {ends[i]} and {ends[j]} lie on each other"
    words = [label["text"] for label in labels]
    yield from (f"labels {words[i]} and {words[j]} touch" for i, j in near_pairs(texts, texts) if i < j)
    yield from (f"label {words[i]} touches wire {ends[j]}" for i, j in near_pairs(texts, wires, 0.02))
    yield from (
        f"label {words[i]} touches {ids[j]}"
        for i, j in near_pairs(texts, boxes)
        if ids[j] != labels[i]["inside"]
    )
    for group in panel["groups"]:
        region = Polygon(group["outline"])
        if not region.is_valid:
            yield f"outline of {group['members']} crosses itself"
            continue
        yield from (
            f"outline leaves out {member}"
            for member in group["members"]
            if not region.contains(box(by_id[member]))
        )
        if group["kind"] != "core":
            yield from (f"outline cuts label {words[j]}" for _, j in near_pairs([region.exterior], texts))
        yield from (
            f"outline takes in {ids[j]}"
            for _, j in near_pairs([region], boxes)
            if ids[j] not in group["members"]
        )


def _outline_faults(node, outline, panel):
    found = [
        f"label {label['text']} overflows its node"
        for label in panel["labels"]
        if label["inside"] == node["id"] and not outline.contains(box(label))
    ]
    for edge in panel["edges"]:
        pair, points = (edge["source"], edge["target"]), edge["points"]
        tips = [
            Point(tip) for end, tip in zip(pair, (points[0], points[-1]), strict=True) if end == node["id"]
        ]
        if any(outline.exterior.distance(tip) > 0.005 for tip in tips):
            found.append(f"wire {pair} misses the outline of {node['id']}")
        if tips and len(points) > 2 and outline.intersection(LineString(points)).length > GAP:
            found.append(f"wire {pair} runs back into {node['id']}")
    return found


def _page_faults(scene):
    page = shapely.box(0, 0, scene["width"], scene["height"]).buffer(-0.1)
    frames = [box(scene["title"])] if scene["title"] else []
    for panel in scene["panels"]:
        things = [*map(box, panel["nodes"] + panel["labels"])]
        things += [LineString(edge["points"]) for edge in panel["edges"]]
        things += [LineString(group["outline"]) for group in panel["groups"]]
        frames.append(
            shapely.affinity.translate(shapely.box(*shapely.total_bounds(things)), *panel["offset"])
        )
    yield from ("something is clipped" for frame in frames if not page.contains(frame))
    yield from ("panels overlap" for one, other in combinations(frames, 2) if one.intersects(other))
