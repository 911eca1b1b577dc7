"""Seeded random models for property tests."""

from interactome.model import Model, closure


def random_model(rng, *, most_modes=5, largest=4, hierarchical=None):
    count = int(rng.integers(1, most_modes + 1))
    listed = [
        tuple(sorted(rng.choice(count, min(count, rng.integers(2, 5)), replace=False).tolist()))
        for _ in range(rng.integers(0, count + 2))
    ]
    terms = closure(listed)
    if not (rng.random() < 0.6 if hierarchical is None else hierarchical):
        terms = {term for term in sorted(terms) if term in listed or rng.random() < 0.6}
    names = rng.permutation(list("abcdefghijkl"))[:count].tolist()
    modes = names if rng.random() < 0.5 else [str(position) for position in range(1, count + 1)]
    return Model(modes, terms, rng.integers(1, largest + 1, count).tolist())


def random_hidden_model(rng, *, most_modes=7, largest=3):
    """A hierarchical model whose last modes are hidden."""
    whole = random_model(rng, most_modes=most_modes, largest=largest, hierarchical=True)
    count = int(rng.integers(1, len(whole.modes) + 1))
    hidden = {f"h{number}": size for number, size in enumerate(whole.shape[count:])}
    return Model(whole.modes[:count], whole.term_axes, whole.shape[:count], hidden=hidden)
