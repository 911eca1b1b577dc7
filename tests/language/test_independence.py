"""Each sentence is read back and checked on a tensor built from random factors."""

import re
from functools import reduce
from itertools import combinations

import numpy as np
import pytest
from random_formulas import random_formula, random_network

import interactome as ia
from interactome.model.independence import independence_statements


def statements(spec, **arguments):
    return independence_statements(ia.parse(spec, **arguments))


def axes_in(text, names):
    axes = []
    for entry in re.findall(r"[\w.]+", text.replace(" and ", " ")):
        ends = [names.index(end) for end in entry.split("..")]
        axes += range(ends[0], ends[-1] + 1)
    return axes


def read_back(sentence, names):
    """The groups and the given modes."""
    subject, given = re.fullmatch(
        r"(?:Modes )?(.*) are (?:mutually )?independent(?: given (.*))?\.", sentence
    ).groups()
    groups = [axes_in(group, names) for group in re.findall(r"\{.*?\}|\w+", subject.replace(" and ", " "))]
    return groups, axes_in(given or "", names)


def are_independent(tensor, groups, given):
    def margin(axes):
        return tensor.sum(tuple(set(range(tensor.ndim)) - {*axes, *given}), keepdims=True)

    product = reduce(np.multiply, [margin(group) / margin([]) for group in groups])
    return np.allclose(
        margin([axis for group in groups for axis in group]) / margin([]), product, rtol=1e-9, atol=0
    )


@pytest.mark.parametrize("seed", range(60))
def test_sentences_hold_in_a_fitted_tensor(seed):
    rng = np.random.default_rng(seed)
    count = int(rng.integers(3, 9))
    terms = [
        rng.choice(count, rng.integers(2, 4), replace=False) + 1 for _ in range(rng.integers(1, count + 1))
    ]
    model = ia.parse(" ".join(f"({','.join(map(str, term))})" for term in terms), shape=[2] * count)
    tensor = ia.fit(rng.gamma(0.5, size=model.shape) + 0.01, model).to_dense()
    sentences = independence_statements(model)
    assert sentences
    for sentence in sentences:
        if sentence.startswith("No two"):
            for pair in combinations(range(count), 2):
                assert not are_independent(tensor, [pair[:1], pair[1:]], set(range(count)) - set(pair))
        elif not sentence.startswith("In general"):
            groups, given = read_back(sentence, model.modes)
            assert len(groups) > 1
            assert are_independent(tensor, groups, given)
            assert not given or not are_independent(tensor, groups, given[1:])


def test_sentences_hold_with_hidden_modes():
    checked = 0
    for seed in range(300):
        rng = np.random.default_rng(seed)
        formula = random_formula(rng, most_modes=9, most_tensors=8, most_legs=2 + seed % 2, sized=False)
        names = formula.visible + formula.hidden
        arrays = [(rng.random([2] * len(modes)), [*map(names.index, modes)]) for _, modes in formula.tensors]
        joint = np.einsum(*(part for array in arrays for part in array), range(len(names)))
        for sentence in statements(formula.text):
            if not sentence.startswith(("No two", "In general")):
                groups, given = read_back(sentence, names)
                assert len(groups) > 1 and max(map(max, groups)) < len(formula.visible)
                assert are_independent(joint, groups, given)
                checked += bool(formula.hidden)
    assert checked > 100


def test_sentences_hold_in_bayesian_networks():
    checked = 0
    for seed in range(200):
        network = random_network(np.random.default_rng(seed), most_modes=8, sizes=[2])
        names = list(network.sizes)
        sentences = statements(network.text)
        for sentence in sentences:
            if not sentence.startswith(("No two", "In general")):
                groups, given = read_back(sentence, names)
                assert len(groups) > 1 and max(map(max, groups)) < len(names) - len(network.hidden)
                assert are_independent(network.joint, groups, given)
                checked += 1
        if not network.hidden and sentences[0].startswith("No two"):
            assert sum(map(len, network.parents.values())) == len(names) * (len(names) - 1) // 2
    assert checked > 300


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        ("(Admit,Dept) (Gender,Dept)", ["Admit and Gender are independent given Dept."]),
        ("(a) (b) (c)", ["a, b and c are mutually independent."]),
        ('(a,b) ("c d")', ['{a, b} and "c d" are independent.']),
        (
            "cyc(a,b,c,d)",
            ["b and d are independent given a and c.", "a and c are independent given b and d."],
        ),
        ("cyc(a,b,c)", ["No two modes are independent, even given all the others."]),
        ("(a)", []),
        ("(c|a,b)", ["a and b are independent."]),
        ("(b|a) (c|a,b)", ["No two modes are independent, even given all the others."]),
        (
            "(G|D,I) (S|I) (L|G)",
            [
                "D and {I, S} are independent.",
                "{D, G, L} and S are independent given I.",
                "{D, I, S} and L are independent given G.",
            ],
        ),
        ("{ (x{k}|z) for k in 1..20 }", ["All the other modes are mutually independent given z."]),
        ("(x1,y2,x2,y3,x3) (a)", ["{x1, y2, x2, y3, x3} and a are independent."]),
        ("cp(2: a,b,c)", ["a, b and c are mutually independent given r."]),
        ("hidden r; (a,r) (b)", ["a and b are independent."]),
        ("modes 1..20; cp(2)", ["All the visible modes are mutually independent given r."]),
        ("Z[] = A[i] B[j]", []),
        ("modes 1..1000; body(1)", ["All the modes are mutually independent."]),
        ("modes 1..1000; star(7)", ["All the other modes are mutually independent given 7."]),
        ("modes 1..100; body(2) - (3,50)", ["Modes 3 and 50 are independent given 1, 2, 4..49 and 51..100."]),
    ],
)
def test_wording(spec, expected):
    assert statements(spec) == expected


@pytest.mark.parametrize(
    "spec",
    [
        "cyc(1..D)",
        "grid(25)",
        "tree(3)",
        "{(2*k-1,2*k) for k in 1..500}",
        "{(1,2*k) (3,2*k) for k in 1..500}",
        "{(k+2|k,k+1) for k in 1..998}",
    ],
)
def test_a_thousand_modes_stay_short(spec):
    sentences = statements(spec, order=1000)
    assert 1 <= len(sentences) <= 5
    assert max(map(len, sentences)) < 160
