"""Each limit, from both sides. Enumerating first would take these tests hours or all memory."""

import pytest

import interactome as ia


def nested(depth):
    return "{" * depth + "(1,2)" + "".join(f" for k{level} in 1..2 }}" for level in range(depth))


PAST = {
    "text": ("(1,2)#" + "x" * 999_995, "1 MB"),
    "text in bytes": ("(1,2)#" + "色" * 400_000, "1 MB"),
    "modes line": ("modes 1..1001; body(1)", "1,000 modes"),
    "numbered names": ("cyc(x1..x99999999999)", "1,000 modes"),
    "position": ("(1..999999999999)", "1,000 modes"),
    "names": (" ".join(f"(a{k},b{k})" for k in range(50_000)), "1,000 modes"),
    "names in one list": (f"cyc({','.join(f'a{k}' for k in range(100_000))})", "1,000 modes"),
    "hidden line": ("hidden h1..h1001; (a,h1)", "1,000 modes"),
    "visible and hidden": ("modes 1..501; tt(2)", "1,000 modes"),
    "hidden modes of a loop": ("{ cp(2: 1,2) for k in 1..1000000 }", "1,000 modes"),
    "indices": ("P[] = " + " ".join(f"A[a{k}]" for k in range(80_000)), "1,000 modes"),
    "core of Tucker": ("modes 1..30; tucker(2)", "terms than the limit"),
    "one tensor": ("P[x1..x50] = A[x1..x50]", "terms than the limit"),
    "cross in a loop": ("{ cross(1..k: 501..1000) for k in 1..500 }", "with its repeats"),
    "braces": (nested(9), "limit of 8"),
    "brackets": ("(" * 500_000, "limit of 32"),
    "digits": ("(1," + "9" * 100_000 + ")", "18 digits"),
    "product": ("{ (1,k*k*k*k*k*k*k) for k in 1..1000 }", "18 digits"),
    "one term": ("(1..50)", r"terms than the limit of 1,048,576"),
    "body": ("modes 1..185; body(3)", "terms than the limit"),
    "removed body": ("modes 1..60; body(2) - body(20)", "terms than the limit"),
    "group of a tree": ("modes 1..60; tree(30)", "terms than the limit"),
    "terms together": ("(1..20) (21,22)", "terms than the limit"),
    "terms of a loop": ("{ (k..k+14) for k in 1..900 }", "terms than the limit"),
    "terms after a long text": ("(1,2) " * 150_000 + "(1..50)", "terms than the limit"),
    "steps": ("{ (1,2) for k in 0..1048576 }", "steps than the limit"),
    "nested steps": ("{ { (1,2) for j in 1..i } for i in 1..2000 }", "steps than the limit"),
    "steps together": ("{ (1,2) for k in 1..600000 } { (1,3) for k in 1..600000 }", "steps than the limit"),
    "steps of a formula": ("P[i] = { { A[i] for j in 1..2000 } for k in 1..2000 }", "steps than the limit"),
    "tensors of a loop": ("P[i] = { A{k}[i] for k in 1..1000000 }", "with its repeats"),
    "names of a loop": ("{ (x{k},y) for k in 1..100000 }", "1,000 modes"),
    "steps inside bonds": (
        "{ bonds(2: { (1,2) for j in 1..2000 }) for k in 1..2000 }",
        "steps than the limit",
    ),
    "numbered ranges": ("{ { chain(x{i}..x{j}) for j in i..999 } for i in 1..999 }", "with its repeats"),
    "bonds": ("modes 1..50; bonds(2: body(2))", "1,000 modes"),
    "parents": ("(y|x1..x30)", "terms than the limit"),
    "repeats": ("(1..19) - (1,*) " * 1000, "with its repeats"),
    "repeats in a loop": (
        "modes 1..1000; { { chain(i..j) for j in i..D } for i in 1..D }",
        "with its repeats",
    ),
}


@pytest.mark.parametrize("case", PAST)
def test_past_a_limit(case):
    spec, words = PAST[case]
    with pytest.raises(ia.SpecError, match=words) as raised:
        ia.parse(spec)
    assert len(str(raised.value)) < 500


WITHIN = {
    "text": ("(1,2)#" + "x" * 999_994, 3),
    "many items": ("modes a, b, c\n" + "(a,b) - (a,b)\n" * 5000 + "(b,c)", 4),
    "modes": ("modes x1..x1000; cyc(1..D)", 2000),
    "visible and hidden": ("modes 1..500; tr(2)", 3000),
    "braces": (nested(8), 3),
    "steps": ("{ { (1,2) for j in 1..1024 } for i in 1..1024 }", 3),
    "numbered steps": ("{ { (x{j},y) for j in 1..512 } for i in 1..2048 }", 1025),
    "shared subsets count once": ("{ (1..14,k) for k in 15..47 } (2..16)", 2**14 * 34 - 1 + 2**13),
}


@pytest.mark.parametrize("case", WITHIN)
def test_within_the_limits(case):
    spec, n_terms = WITHIN[case]
    assert len(ia.parse(spec)._terms) == n_terms  # term_axes would take longer to sort them
