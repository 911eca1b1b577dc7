import json
import re

import pytest

import interactome as ia
from interactome.model.naming import mode_symbol, tensor_names


@pytest.mark.parametrize(
    ("spec", "names"),
    [
        ("modes w,h,c,i; (w,h,i) (c,i)", "X^ci X^whi"),
        ("star(y: x1,x2)", "X^y,x1 X^y,x2"),
        ("(1..5) (5,6)", "X^(1) X^(2)"),
        ("cp(2: a,b,c)", "A1 A2 A3"),
        ("pq,jq,ip->ij", "G U2 U1"),
        ("tr(2: a,b,c)", "G1 G2 G3"),
        ("ij,ij,j->i", "X^(1) X^(2) X^(3)"),
        ("P[i] = f[i] f[i]", "f f"),
    ],
)
def test_tensor_names(spec, names):
    assert [symbol.text for symbol in tensor_names(ia.parse(spec))] == names.split()


def test_a_name_has_a_subscript_and_no_other_markup():
    model = ia.parse('P[θ1] = f_a_b[θ1] U12[θ1] "$x^2$"[θ1] _f[θ1] X^ab[θ1]')
    parts = [("f", "a_b", ""), ("U", "12", ""), ("$x^2$", "", ""), ("_f", "", ""), ("X", "", "ab")]
    assert [symbol[1:] for symbol in tensor_names(model)] == parts
    assert mode_symbol(model, 0)[1:3] == ("θ", "1")


def test_the_coordinates_of_a_lattice_site_are_a_subscript():
    assert ia.export('P["k0,1"] = "I0,1"["k0,1"]', "latex") == r"P_{k_{0,1}} \approx (I_{0,1})_{k_{0,1}}"


@pytest.mark.parametrize("spec", ["(w,h,i) (c,i)", "(1..5) (5,6)", "star(y: x1..x3)", "ij,jk,j->ik"])
def test_the_diagram_the_formula_and_explain_agree(run, spec):
    report = json.loads(run("explain", spec, "--json").out)
    scene = ia.draw(spec, "network").to_bytes("json").decode()
    for tensor in report["tensors"]:
        assert json.dumps(tensor["name"]) in scene
        assert f"{tensor['name']}[" in report["formula"]
        assert "X^{" + re.sub(r"x(\d)", r"x_{\1}", tensor["sup"]) + "}" in report["latex"]
