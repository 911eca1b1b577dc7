"""Random specs against a brute-force reading of the definitions, round trips and fuzzing."""

import json
import random
import re
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from random_models import random_model

import interactome as ia
from interactome.model import Model


def tree_terms(modes, size):
    if len(modes) == 1:
        return []
    groups = [modes[start : start + size] for start in range(0, len(modes), size)]
    return [group for group in groups if len(group) > 1] + tree_terms([group[-1] for group in groups], size)


def lists(name, head, modes):
    """What a generator lists, straight from its definition."""
    if name == "body":
        return list(combinations(modes, head))
    if name == "star":
        return [(head, mode) for mode in modes if mode != head]
    if name == "tree":
        return tree_terms(modes, head)
    joined = {
        "chain": lambda i, j: j == i + 1,
        "cyc": lambda i, j: j - i in (1, len(modes) - 1),
        "grid": lambda i, j: abs(i // head - j // head) + abs(i % head - j % head) == 1,
    }[name]
    return [(modes[i], modes[j]) for i, j in combinations(range(len(modes)), 2) if joined(i, j)]


def random_generator(rng, length, count):
    name = rng.choice(["body", "chain", "cyc", "star", "grid", "tree"])
    heads = {
        "body": range(2, min(length, 4) + 1),
        "star": range(1, count + 1),
        "grid": [n for n in range(1, length + 1) if length % n == 0],
        "tree": range(2, 6),
    }
    return name, rng.choice(heads[name]) if name in heads else None


def random_item(rng, count):
    """The text of an item and the terms that it lists."""
    kind = rng.choice(["term", "list", "all", "sliding", "growing", "nested"])
    modes = rng.sample(range(1, count + 1), rng.randint(2, count))
    if kind == "term":
        return f"({','.join(map(str, modes[:4]))})", [modes[:4]]
    if kind == "nested":
        gap = rng.randint(1, count - 2)
        terms = [(i, i + 1, j) for i in range(1, count - gap) for j in range(i + gap + 1, count + 1)]
        return f"{{ {{ (j,i..i+1) for j in i+{gap}+1..D }} for i in 1..D-{gap}-1 }}", terms
    if kind == "growing":
        name, head = rng.choice([("chain", None), ("cyc", None), ("tree", 2), ("body", 2), ("star", 2)])
        terms = [term for k in range(2, count + 1) for term in lists(name, head, list(range(1, k + 1)))]
        return f"{{ {name}({f'{head}: ' if head else ''}1..k) for k in 2..D }}", terms
    name, head = random_generator(rng, count if kind == "all" else len(modes), count)
    before = f"{head}: " if head else ""
    if kind == "all":
        return f"{name}({head or '1..D'})", lists(name, head, list(range(1, count + 1)))
    if kind == "list":
        return f"{name}({before}{','.join(map(str, modes))})", lists(name, head, modes)
    windows = [list(range(k, k + len(modes))) for k in range(1, count - len(modes) + 2)]
    terms = [term for window in windows for term in lists(name, head, window)]
    return f"{{ {name}({before}k..k+{len(modes) - 1}) for k in 1..{len(windows)} }}", terms


@pytest.mark.parametrize("seed", range(10))
def test_random_specs_against_brute_force(seed):
    rng = random.Random(seed)
    for _ in range(60):
        count = rng.randint(3, 9)
        spec, active = "body(1)", {frozenset([mode]) for mode in range(1, count + 1)}
        for _ in range(rng.randint(1, 5)):
            text, listed = random_item(rng, count)
            listed = set(map(frozenset, listed))
            if rng.random() < 0.6:
                spec += rng.choice([" ", " + ", ", ", ";", "\n"]) + text
                active |= {
                    frozenset(s) for t in listed for k in range(len(t)) for s in combinations(t, k + 1)
                }
                continue
            if rng.random() < 0.3:
                part = rng.sample(range(1, count + 1), rng.randint(1, 2))
                text = f"({','.join(map(str, part))},*)"
                listed = {term for term in active if len(term) > 1 and term >= set(part)}
            if listed & active:
                spec, active = f"{spec} - {text}", active - listed
            else:
                with pytest.raises(ia.SpecError, match="removes nothing"):
                    ia.parse(f"{spec} - {text}", order=count)
        assert {frozenset(map(int, term)) for term in ia.parse(spec, order=count).terms} == active, spec


AWKWARD = [
    *[
        "D",
        "modes",
        "for",
        "in",
        "star",
        "body",
        "k",
        "x1",
        "x2",
        "x3",
        "x01",
        "x9",
        "x10",
        "1",
        "2",
        "3",
        "007",
    ],
    *[
        '"',
        "'",
        '""',
        "a'b\"c",
        "\\",
        "a\\",
        "#",
        "a,b",
        "(",
        "}",
        "*",
        "-",
        "1..2",
        "a=2",
        ";",
        " a",
        "a ",
        "_",
    ],
    *[
        "色",
        "Größe",
        "caf\xe9",
        "cafe\u0301",
        "लिंग",
        "“a”",
        "it’s",
        "it's",
        "a–b",
        "a\xa0b",
        "ﬁ",
        "fi",
        "ａ",
        "a",
    ],
    *["x₁", "𝑎", "µ", "\ufeffa", "a\u200b", "（", "＃", "…", "😀", "٣"],
]


@pytest.mark.parametrize("seed", range(10))
def test_the_text_of_a_model_parses_back(seed):
    rng = np.random.default_rng(seed)
    for _ in range(100):
        model = random_model(rng, most_modes=7)
        count = len(model.modes)
        names = [AWKWARD[index] for index in rng.permutation(len(AWKWARD))[:count]]
        for modes in (model.modes, names):
            for shape in (model.shape, None):
                renamed = Model(modes, model.term_axes, shape)
                assert ia.parse(str(renamed)) == renamed


@pytest.mark.parametrize("spec", ["cyc(1..D)", "chain(2..D)", "star(3)", "grid(4)", "body(3)", "tree(2)"])
def test_generators_parse_back_under_awkward_names(spec):
    for start in range(len(AWKWARD) - 8):
        model = ia.parse(spec, modes=AWKWARD[start : start + 8])
        assert ia.parse(str(model)) == model


PIECES = [
    *"(){}[],,;:+-*=#\"'.\n\r\t ~^|/\\\x00\ud800“”‘’−，（）…\ufeff\u0301色",
    *["..", "modes ", " for ", " in ", "D", "k", "a", "x1", "x3", "0", "1", "2", "7", "99999999999"],
    *["body(", "cyc(", "star(", "grid(", "tree(", "chain(", "(a,b)", "(1,2)"],
    *["hidden ", "[", "]", "≈", "->", "A[a]", "X^", "cp(", "tt(", "zip(", "r", "p(", "{k}", "bonds(2:"],
]
WITH_HIDDEN_MODES = [
    "modes a,b,c; cp(2) tucker(2,3: a,b) - (r,*)",
    "hidden z1..z3=2\nchain(z1..z3) zip(z1..z3: x1..x3)",
    "modes 1..4; hidden h; { tr(k: k,k+1) cross(h: 1..k) for k in 1..3 }",
    "modes a=2, b=3; hidden r=2; P[a,b] = U[a,r] s_1[r] * X^br[b,r]",
    "p[x1..x3=2] ≈ f[x1..x2,'a b'] g[3]",
    "hidden r=2; ar,br->ab",
    "p(a,b) = p(z) p(a|z) T[b|a,z]",
    "{ (x{k+1}|x1..x{k}) for k in 1..3 }",
    "modes 1..4; bonds(2: cyc(1..D) (1,3)) ht(2)",
    "P[x1..x2] = { A{k}[x{k},r,r] for k in 1..D }",
    "batch i, ... i -> batch ...",
]
PARSER_WORDS = re.compile(r"token|terminal|lexer|parser|lark|\$END|NUMBER|NAME|None|__")


def mutated(rng, text):
    for _ in range(rng.randint(1, 3)):
        at = rng.randint(0, len(text))
        text = text[:at] + rng.choice(["", *PIECES]) + text[at + rng.choice([0, 0, 1, 1, 4]) :]
    return text


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.filterwarnings("ignore::interactome.InteractomeWarning")
def test_any_text_gives_a_model_or_our_own_error(seed):
    rng = random.Random(seed)
    cases = json.loads(Path(__file__).with_name("cases.json").read_text(encoding="utf-8"))
    hidden = [{"spec": spec, "arguments": {}} for spec in WITH_HIDDEN_MODES]
    for _ in range(2000):
        case = rng.choice(cases["valid"] * 3 + cases["mistakes"] + hidden * 10)
        is_random = rng.random() < 0.2
        text = "".join(rng.choices(PIECES, k=rng.randint(1, 9))) if is_random else mutated(rng, case["spec"])
        try:
            model = ia.parse(text, **case["arguments"])
        except ia.SpecError as error:
            message = str(error)
            assert not PARSER_WORDS.search(message), text
            assert message.encode()
            if error.line is not None:
                assert 0 <= error.start < error.end <= len(text), text
                assert len(message.split("\n")) == 4, text
        else:
            assert ia.parse(str(model)) == model, text
