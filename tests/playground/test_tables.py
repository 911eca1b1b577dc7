"""A table of the user's own, through the real server."""

import io
import re

import pandas as pd
import pytest

import interactome as ia
from interactome.data.options import FILE_OPTIONS, TABLE_OPTIONS
from interactome.playground.tables import CONTROLS

CONTENT = {"Content-Type": "application/octet-stream"}
FRAME = pd.DataFrame({"a": [*"xxyy"], "b": [*"uvuv"], "n": [30, 10, 10, 30]})
UNCROSSED = "region,town,yes,no\nN,A,20,4\nN,B,10,6\nS,B,3,12\nS,C,7,18\nW,C,5,9\nW,A,8,2\n"
CODED = "region,wave,yes,no,maybe\nN,1,20,4,7\nS,2,10,6,30\nW,3,3,12,9\nE,4,7,18,11\n"


@pytest.fixture
def ask(client):
    def ask(route, content, spec="body(1)", name="mine.csv", **reading):
        table = client.post("api/table", params={"name": name}, content=content, headers=CONTENT).json()[
            "table"
        ]
        return client.post(f"api/{route}", json={"spec": spec, "table": table, "reading": reading}).json()

    return ask


@pytest.mark.parametrize("writer", ["csv", "excel", "parquet"])
def test_a_table_is_known_by_its_content(ask, writer):
    stream = io.BytesIO()
    getattr(FRAME, f"to_{writer}")(stream, index=False)
    assert ask("fit", stream.getvalue(), name="table")["scores"]["G²"] == "20.93"  # 2 (60 ln 1.5 + 20 ln 0.5)


def test_its_name_is_never_opened(ask, tables):
    assert ask("reading", FRAME.to_csv(index=False), name=str(tables / "titanic.csv"))["modes"] == ["a", "b"]
    assert ask("reading", b"", name=str(tables / "titanic.csv"))["error"] == "titanic.csv is empty."


def test_it_is_bounded_and_no_form_can_send_it(client):
    assert client.post("api/table", content=b"a" * 5_000_000, headers=CONTENT).status_code == 200
    refused = client.post("api/table", content=b"a" * 5_000_001, headers=CONTENT)
    assert refused.status_code == 413 and "5 MB" in refused.json()["error"]
    assert client.post("api/table", content=b"a,b", headers={"Content-Type": "text/plain"}).status_code == 415


def test_only_the_latest_four_are_kept(client):
    keys = [
        client.post("api/table", content=f"a,b\nx,y{k}\nz,w", headers=CONTENT).json()["table"]
        for k in range(5)
    ]
    replies = [client.post("api/reading", json={"spec": "", "table": key}) for key in keys]
    assert [reply.status_code for reply in replies] == [400, 200, 200, 200, 200]


def test_the_notes_are_the_librarys(ask, tables):
    spec, path = "modes Sex, Age; (Sex,Age)", tables / "titanic.csv"
    notes = ["".join(note["parts"]) for note in ask("reading", path.read_bytes(), spec)["notes"]]
    assert notes == list(ia.fit(path, spec).notes) != []


def test_measurements_get_no_test(ask):
    assert ask("fit", FRAME.assign(n=FRAME.n / 7).to_csv(index=False))["scores"].keys() == {
        "KL divergence",
        "relative error",
    }


def test_absent_rows_can_be_impossible(ask):
    rows = [
        f"{a},{b},{(i + 1) * (j + 2)}" for i, a in enumerate("wxyz") for j, b in enumerate("wxyz") if a != b
    ]
    content = "\n".join(["from,to,n", *rows])  # independent, but for the diagonal
    scores = ask("fit", content, absent="impossible")["scores"]
    assert (scores["G²"], scores["degrees of freedom"]) == ("0.00", "5")
    assert ask("fit", content)["scores"]["degrees of freedom"] == "9"


def test_every_option_of_reading_has_a_control():
    assert {control.option for control in CONTROLS} >= {*TABLE_OPTIONS, *FILE_OPTIONS}


@pytest.mark.parametrize(
    "content",
    [
        "yes,no\n30,10\n12,40\n9,22\n",
        "low,red,yes\nlow,blue,no\nhigh,red,no\nhigh,blue,yes\n",
        "day,b,n\n01/02/2024,u,1\n03/04/2024,u,2\n01/02/2024,v,3\n03/04/2024,v,5\n",
        "a,b,n\nx,u,1\nx,v,2\ny,u,4\ny,v,5\nTotal,u,9\nTotal,v,9\n",
        "a,b,n\nx,u,1\nx,v,2\ny,u,4\ny,v,5\ny,,2\n",
        "a\tb\tn\nx\tu\t1,500\nx\tv\t2,250\ny\tu\t4,125\ny\tv\t5,000\n",
    ],
)
def test_each_choice_that_a_message_offers_settles_it(ask, content):
    def offers(reply):
        parts = reply.get("parts") or [part for note in reply["notes"] for part in note["parts"]]
        assert not re.search(r"--\w|\w=", "".join(part for part in parts if isinstance(part, str)))
        return [part for part in parts if isinstance(part, dict)]

    first = offers(ask("reading", content))
    assert first
    for offer in first:
        assert offer not in offers(ask("reading", content, **{offer["option"]: offer["choice"]}))


@pytest.mark.parametrize(
    ("content", "first", "option", "choice", "shape"),
    [
        ("a,b,n\nx,u,1.5\nx,v,-0.1\ny,u,4\ny,v,5\n", {}, "negative", "zero", [2, 2]),
        ("a,b,n\nx,u,1\nx,v,2\ny,u,4\ny,v,5\ny,,2\n", {}, "na", "missing", [2, 2]),
        (UNCROSSED, {"layout": "wide"}, "layout", "joined", [6, 2]),
        (CODED, {}, "value", "yes..maybe", [4, 3]),
    ],
)
def test_an_offer_sets_a_control_and_leads_to_a_fit(ask, content, first, option, choice, shape):
    assert f"'option': '{option}', 'choice': '{choice}'" in str(ask("reading", content, **first))
    assert any(own.option == option and (choice in own.choices or own.hint) for own in CONTROLS)
    assert ask("reading", content, **{**first, option: choice})["shape"] == shape
    assert ask("fit", content, **{**first, option: choice})["converged"]


@pytest.mark.parametrize(
    ("content", "field"),
    [
        ("ville,réponse,n\nBesançon,refusé,1\nOrléans,accepté,2\n".encode("cp1252"), "“Encoding”"),
        ("a,b,n\nx,u,1\ny,v,2\ny,u,3,4\n", "“Delimiter”"),
    ],
)
def test_other_advice_names_a_field_of_the_page(ask, content, field):
    assert field in str(ask("reading", content))


def test_mode_columns_may_have_commas_in_their_names(ask):
    content = FRAME.rename(columns={"a": "a, or not"}).to_csv(index=False)
    assert ask("reading", content, modes='"a, or not"')["modes"] == ["a, or not"]


@pytest.mark.parametrize(
    "reading",
    [{"keep": "a"}, {"na": False}, {"absent": "x"}, {"header_line": "²"}, {"encoding": "x"}, {"modes": ""}],
)
def test_a_bad_choice_is_explained(ask, reading):
    assert "parts" in ask("reading", FRAME.to_csv(index=False), **reading)
