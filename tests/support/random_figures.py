"""Seeded random figures in the notation of textbooks, each as a spec, a view and options."""

import random

SHAPES = ["box", "circle", "diamond", "dot", *(f"triangle {way}" for way in ("right", "left", "up", "down"))]


def random_parents(rng):
    names = rng.sample([*"abcdefg", "x1", "θ", "Rain", "Wet"], rng.randint(3, 8))
    parents = {
        name: rng.sample(names[:k], min(k, rng.choice([0, 1, 1, 2, 2, 3]))) for k, name in enumerate(names)
    }
    return parents | {names[-1]: parents[names[-1]] or names[:1]}


def directed_spec(parents, hidden=()):
    terms = (f"({child}|{','.join(own)})" if own else f"({child})" for child, own in parents.items())
    return f"hidden {','.join(hidden)}; " * bool(hidden) + " ".join(terms)


def random_network(rng, traces=0):
    """A connected formula, with some parallel bonds or traces, and its tensors' names."""
    names = rng.sample([*"ABCDEU", "W1", "Θ", "Gate"], rng.randint(1 if traces else 2, 6))
    pairs = [(rng.choice(names[:k]), names[k]) for k in range(1, len(names))]
    pairs += [rng.sample(names, 2) for _ in range(rng.randint(0, 2) * (len(names) > 1))]
    pairs += [[rng.choice(names)] * 2 for _ in range(traces)]
    indices = {name: [] for name in names}
    for number, pair in enumerate(pairs):
        for name in pair:
            indices[name].append(f"a{number}")
    legs = [f"s{number}" for number in range(rng.randint(0, 4))]
    for leg in legs:
        indices[rng.choice(names)].append(leg)
    right = " ".join(f"{name}[{','.join(own)}]" for name, own in indices.items())
    return f"T[{','.join(legs)}] = {right}", names


def random_rows(rng, names, spans):
    """Most of the names in a small table, with some cells empty."""
    cells = [
        f"{name} {name}" if spans and rng.random() < 0.3 else name for name in names if rng.random() < 0.9
    ]
    cells = (cells or names[:1]) + ["."] * rng.randint(0, 2)
    rng.shuffle(cells)
    width = rng.randint(2, 4)
    return " / ".join(" ".join(cells[k : k + width]) for k in range(0, len(cells), width))


def random_figure(kind, seed):
    rng = random.Random(f"{kind} {seed}")
    if kind in ("shapes", "loops", "rows", "equation"):
        spec, names = random_network(rng, traces=rng.randint(1, 2) * (kind == "loops"))
        styled = names if kind == "shapes" else rng.sample(names, rng.randint(0, 1))
        options = {"style": {name: rng.choice(SHAPES) for name in styled}}
        options |= {"rows": random_rows(rng, names, spans=True)} if kind == "rows" else {}
        return spec, "equation" if kind == "equation" else "network", options
    parents = random_parents(rng)
    names = [*parents]
    spec = directed_spec(parents, rng.sample(names, rng.randint(0, 2)))
    if kind == "directed":
        return spec, rng.choice(["directed", "directed", "markov", "both"]), {}
    if kind == "directed rows":
        return (
            spec,
            rng.choice(["directed", "markov", "interactions"]),
            {"rows": random_rows(rng, names, spans=False)},
        )
    sets = {
        label: ",".join(rng.sample(names, rng.randint(1, 3))) for label in ["N", "K_1"][: rng.randint(1, 2)]
    }
    return (
        spec,
        "directed" if kind == "plates" else rng.choice(["directed", "markov", "interactions"]),
        {kind: sets},
    )
