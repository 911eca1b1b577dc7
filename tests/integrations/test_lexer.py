import tomllib
from importlib.metadata import EntryPoint

import pytest
from pygments.token import Token

from interactome.integrations.lexer import InteractomeLexer

KINDS = {
    Token.Keyword: "keyword",
    Token.Name.Builtin: "generator",
    Token.Name.Class: "tensor",
    Token.Name.Constant: "constant",
    Token.Comment: "comment",
    Token.String: "quoted",
    Token.Error: "error",
}


@pytest.mark.parametrize(
    ("spec", "marked"),
    [
        ("modes i,j,k; hidden r=5; star(r)", "keyword:modes keyword:hidden generator:star"),
        (
            "modes a,\n  hidden\nhidden z1..z4=3 #why\ncp()",
            "keyword:modes keyword:hidden comment:#why generator:cp",
        ),
        ("(hidden,cp) (modes, for, in) - (a,*)", ""),
        (
            "{ (k,k+1) {tt(2: k,j) for j in 1..2} for k in 1..D-2 }",
            "generator:tt" + " keyword:for keyword:in" * 2 + " constant:D",
        ),
        ("(C,D) zip(x1..x4: 'a#''b')", "generator:zip quoted:'a#''b'"),
        ("p[x1..x3] = f_a[x1,x2] * Größe[x2]", "tensor:p tensor:f_a tensor:Größe"),
        ("hidden[a] ≈ X^(1)[a] X^a,b[a] Z[]", "tensor:hidden tensor:X^(1) tensor:X^a,b tensor:Z"),
        ("ir,jr,kr->ijk", ""),
        ("batch i, ... i -> batch ...", ""),
        ("p(a) p(b|a) (p|b)", "tensor:p tensor:p"),
        ("bonds(2: grid(3) (a,b)) ht(2)", "generator:bonds generator:grid generator:ht"),
        (
            "P[x1] = { W{k}_{k+1}[x{k}|z{k}] for k in 1..2 }",
            "tensor:P tensor:W{k}_{k+1} keyword:for keyword:in",
        ),
        ("(a,,b ? ] }", ""),
    ],
)
def test_a_word_is_known_by_its_place(spec, marked):
    tokens = list(InteractomeLexer().get_tokens(spec))
    assert "".join(text for _, text in tokens) == spec + "\n"
    found = [f"{name}:{text}" for token, text in tokens for kind, name in KINDS.items() if token in kind]
    assert found == marked.split()


def test_pygments_finds_the_lexer_through_the_package(repository):
    project = tomllib.loads((repository / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    ((name, target),) = project["entry-points"]["pygments.lexers"].items()
    assert EntryPoint(name, target, "pygments.lexers").load() is InteractomeLexer
