"""The worked cases that fix what a spec means."""

import json
from itertools import combinations
from pathlib import Path

import pytest

import interactome as ia

CASES = json.loads(Path(__file__).with_name("cases.json").read_text(encoding="utf-8"))

# For what each case's message has to explain, the words that do it.
WORDS = {
    "the unclosed bracket": "unclosed bracket",
    "a is there twice": '"a" is in this term twice',
    "how to give the number of modes": "order=",
    "did you mean cyc": 'did you mean "cyc"',
    "did you mean hour": 'did you mean "hour"',
    "the limit on terms": "more terms than the limit",
}


@pytest.mark.parametrize("case", CASES["valid"], ids=lambda case: case["spec"])
def test_valid_spec(case):
    model = ia.parse(case["spec"], **case["arguments"])
    subsets = {
        s for factor in case["factors"] for k in range(len(factor)) for s in combinations(factor, k + 1)
    }
    assert list(model.modes) == case["modes"]
    assert list(map(list, model.factors)) == case["factors"]
    assert set(model.terms) == subsets - set(map(tuple, case["without"]))
    assert "n_params" not in case or model.n_params == case["n_params"]
    assert ia.parse(str(model)) == model


@pytest.mark.parametrize("case", CASES["mistakes"], ids=lambda case: case["spec"])
def test_mistake(case):
    with pytest.raises(ia.SpecError) as raised:
        ia.parse(case["spec"], **case["arguments"])
    assert WORDS.get(case["message_explains"], case["message_explains"]) in str(raised.value)
