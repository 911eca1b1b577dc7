import asyncio
import io
import json
import re
import shlex
from itertools import product
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pandas as pd
import pytest

import interactome as ia
from interactome.playground.questions import EXAMPLES, FLAGS
from interactome.playground.worker import Worker

STUDENT = "p(D) p(I) p(G|D,I) p(S|I) p(L|G)"
TRAIN = "T[i,l] = A[i,j] B[j,k] C[k,l]"


def question_of(example):
    question = {"spec": example.spec, "table": example.table, "options": example.options}
    return question | ({"view": example.view} if example.view else {})


def test_every_example_draws_and_those_with_a_table_fit(client):
    for example in EXAMPLES:
        reply = client.post("api/model", json=question_of(example)).json()
        assert [*reply["diagrams"]] == (
            [example.view] if example.view else ["interactions", "network", "cores"]
        )
        assert not reply["mistakes"] and not reply["warnings"]
        assert not example.table or client.post("api/fit", json=question_of(example)).json()["converged"]


@pytest.mark.parametrize("format", ["svg", "pdf", "png", "tex"])
def test_a_download_is_what_draw_writes(client, format):
    reply = client.post(f"api/download/{format}", json={"spec": "cyc(1..4)"})
    assert reply.content == ia.draw("cyc(1..4)", "steps").to_bytes(format)


@pytest.mark.parametrize("view", ["steps", "both", "interactions", "network", "cores", "markov"])
def test_a_download_and_the_command_follow_the_view_the_theme_and_the_pins(client, run, view):
    spec = """("it's", b, c) (c, "x,y")"""
    pins = {"b": [0, 0], "x,y": [6, 1], """(b,c,"it's")""": [1.5, 0.25], "gone": [9, 9]}
    question = {"spec": spec, "view": view, "theme": "dark", "pins": pins}
    positions = {"b": (0, 0), "x,y": (6, 1)} | ({} if view == "markov" else {("it's", "b", "c"): (1.5, 0.25)})
    expected = ia.draw(spec, view, theme="dark", positions=positions).to_bytes("svg")
    assert client.post("api/download/svg", json=question).content == expected
    reply = client.post("api/model", json=question).json()
    assert len(reply["pins"]) == len(positions)
    assert all("#15181d" in svg for svg in reply["diagrams"].values())
    assert run(*shlex.split(reply["command"])[1:]).status == 0
    assert Path("diagram.svg").read_bytes() == expected


@pytest.mark.parametrize(
    ("question", "options", "in_python"),
    [
        (
            {"spec": STUDENT, "view": "directed"},
            {"plates": "n=1..N=G,L", "labels": "D=\\delta'\n\n I=x_{t+1} ", "highlight": "G\nS"},
            {
                "plates": {"n=1..N": "G,L"},
                "labels": {"D": r"\delta'", "I": "x_{t+1}"},
                "highlight": [("G",), ("S",)],
            },
        ),
        (
            {"spec": TRAIN, "view": "equation"},
            {"style": "A,C=diamond\nT=green", "legs": "circled", "rows": "A B\n. C", "groups": "-g=A,B"},
            {
                "style": {"A,C": "diamond", "T": "green"},
                "legs": "circled",
                "rows": "A B / . C",
                "groups": {"-g": "A,B"},
            },
        ),
        ({"spec": "(a,b)\n(b,c)", "view": "messages", "overlays": True}, {"root": "c"}, {"root": "c"}),
        ({"spec": TRAIN, "view": "contraction", "overlays": True}, {"style": " "}, {}),
        ({"spec": STUDENT, "view": "cliques", "overlays": True}, {"highlight": "G"}, {"highlight": "G"}),
    ],
)
def test_a_download_and_the_command_follow_the_fields(client, run, question, options, in_python):
    question = {**question, "options": options, "theme": "grey"}
    reply = client.post("api/model", json=question).json()
    has_stages = question["view"] in ("messages", "contraction")
    assert len({stage["diagram"] for stage in reply["stages"]}) == {"messages": 4, "contraction": 2}.get(
        question["view"], 0
    )
    format = "pdf" if has_stages else "svg"
    expected = ia.draw(question["spec"], question["view"], theme="grey", **in_python).to_bytes(
        format, overlays=has_stages
    )
    assert client.post(f"api/download/{format}", json=question).content == expected
    assert run(*shlex.split(reply["command"])[1:]).status == 0
    assert Path(f"diagram.{format}").read_bytes() == expected


def test_the_command_needs_no_table(client, run):
    question = {
        "spec": 'P[Admit,Dept] ≈ "a = b"[Admit,r] B[r,Dept]',
        "table": "ucb_admissions",
        "view": "equation",
    }
    assert run(*shlex.split(client.post("api/model", json=question).json()["command"])[1:]).status == 0
    assert Path("diagram.svg").read_bytes() == client.post("api/download/svg", json=question).content


@pytest.mark.parametrize("wrong", FLAGS)
def test_a_mistake_is_put_down_to_its_field_and_the_others_still_count(client, wrong):
    question = {"spec": "(a,b)", "view": "messages", "options": {"labels": "a=x", "root": "b"}}
    question["options"].pop(wrong, None)
    sound = client.post("api/model", json=question).json()
    question["options"][wrong] = "nothing"
    reply = client.post("api/model", json=question).json()
    assert [*reply["mistakes"]] == [wrong] and "nothing" in reply["mistakes"][wrong]
    assert (reply["diagrams"], reply["command"]) == (sound["diagrams"], sound["command"])
    assert client.post("api/download/svg", json=question).json()["error"] == reply["mistakes"][wrong]


def test_pins_give_way_to_rows_but_not_to_a_mistake(client):
    question = {"spec": "(a,b)", "view": "markov", "pins": {"a": [0, 0], "b": [0, 3]}}
    reply = client.post("api/model", json={**question, "options": {"rows": "b a"}}).json()
    assert reply["pins_refused"] and not reply["mistakes"] and reply["handles"] == {"markov": []}
    reply = client.post("api/model", json={**question, "options": {"rows": "b q"}}).json()
    assert reply["pins"] == question["pins"] and "rows" in reply["mistakes"]


def test_a_new_left_side_is_not_taken_for_the_old_one(client):
    specs = ["P[a] = A[a]", "Q[a] = A[a]", "Q[a] ≈ A[a]"]
    replies = [client.post("api/model", json={"spec": spec, "view": "equation"}).json() for spec in specs]
    assert len({reply["diagrams"]["equation"] for reply in replies}) == 3


@pytest.mark.parametrize(("spec", "table"), [("chain(5)", ""), ("cyc(4)", "titanic"), ('("\u0378",b)', "")])
def test_the_page_gets_the_warnings_of_the_command_each_time(client, run, spec, table):
    printed = run("draw", spec, "--view", "markov", "-o", "x.svg").err
    for theme in ("colour", "dark"):
        reply = client.post(
            "api/model", json={"spec": spec, "table": table, "view": "markov", "theme": theme}
        )
        assert "".join(f"warning: {text}\n" for text in reply.json()["warnings"]) == printed != ""


@pytest.mark.parametrize("view", ["interactions", "network", "cores", "markov"])
@pytest.mark.parametrize("spec", ["chain(1..9)", "modes 1..3; tt(2)", "P[a,b] = A[a,r] A[r,b] v[r] w[r]"])
def test_handles_lie_on_the_nodes_of_the_download(client, spec, view):
    def places(boxes):
        return sorted((round(box["x"], 4), round(box["y"], 4)) for box in boxes)

    reply = client.post("api/model", json={"spec": spec, "view": view}).json()
    (panel,) = json.loads(ia.draw(spec, view).to_bytes("json"))["panels"]
    np.testing.assert_allclose(places(reply["handles"][view]), places(panel["nodes"]), atol=2e-4)
    assert {box["node"] for box in reply["handles"][view]} <= reply["nodes"].keys()


def test_holding_the_nodes_where_they_are_moves_none(client):
    for example in [example for example in EXAMPLES if not example.view][::2]:
        question = question_of(example)
        before = client.post("api/model", json=question).json()["nodes"]
        pins = {name: node["at"] for name, node in before.items() if not node["follows"]}
        after = client.post("api/model", json={**question, "pins": pins}).json()
        assert after["pins"] == pins
        places = np.array(
            [[complex(*nodes[name]["at"]) for name in before] for nodes in (before, after["nodes"])]
        )
        was, now = places - places.mean(axis=1, keepdims=True)
        np.testing.assert_allclose(
            now / abs(now).max(), was / abs(was).max(), atol=0.01, err_msg=example.title
        )


@pytest.mark.parametrize("spec", ["chain(1..6)", "modes 1..9; grid(3)"])
def test_legs_stay_parallel_when_one_node_is_dragged(client, spec):
    nodes = client.post("api/model", json={"spec": spec}).json()["nodes"]
    positions = {name: node["at"] for name, node in nodes.items() if not node["follows"]}
    positions["3"][1] += 0.5
    (panel,) = json.loads(ia.draw(spec, "network", positions=positions).to_bytes("json"))["panels"]
    legs = np.array(
        [np.diff(edge["points"], axis=0)[0] for edge in panel["edges"] if "leg" in edge["target"]]
    )
    assert len(legs) > 3 and np.ptp(np.arctan2(*legs.T)) < 1e-3


@pytest.mark.parametrize("view", ["directed", "both", "network"])
def test_a_node_of_a_bayesian_network_can_be_dragged(client, view):
    question = {"spec": "(c|a,b)", "view": view}
    nodes = client.post("api/model", json=question).json()["nodes"]
    pins = {name: node["at"] for name, node in nodes.items() if not node["follows"]}
    pins["c"][1] -= 0.5
    reply = client.post("api/model", json={**question, "pins": pins}).json()
    assert reply["pins"] == pins and reply["nodes"]["c"]["at"] == pytest.approx(pins["c"])
    assert all({box["node"] for box in boxes} >= {*"abc"} for boxes in reply["handles"].values())


@pytest.mark.parametrize("view", ["network", "cores"])
def test_the_modes_of_separate_parts_can_be_dragged(client, view):
    reply = client.post("api/model", json={"spec": "modes 1..3=10; body(1)", "view": view}).json()
    assert {box["node"] for box in reply["handles"][view]} >= {*"123"}


def test_pins_that_leave_no_clear_drawing_are_set_aside(client):
    question = {"spec": "(a,b) (b,c)", "pins": {"a": [0, 0], "b": [0, 0]}}
    reply = client.post("api/model", json=question).json()
    assert reply["pins_refused"] and not reply["pins"] and "--pin" not in reply["command"]
    assert reply["diagrams"] == client.post("api/model", json={"spec": "(a,b) (b,c)"}).json()["diagrams"]


@pytest.mark.parametrize(
    "spec", ["(w,h,i) (c,i)", "(a,b,c,d,e) (e,f)", "modes 1..3; tucker(2)", "P[i] = Left[i,r] f_a[r]"]
)
def test_a_factor_has_one_name_in_the_diagram_and_the_formula(client, spec):
    reply = client.post("api/model", json={"spec": spec}).json()
    drawn = re.findall(r'data-name="([^"]*)">\n<rect class="tensor"', reply["diagrams"]["network"])
    assert sorted(drawn) == sorted(tensor["text"] for tensor in reply["formula"]["tensors"])


@pytest.mark.parametrize("spec", ["cyc(1..D)", "body(2)", "cp(3)", "modes 1..3; (a,b)"])
def test_a_hint_names_a_modes_line_and_no_flag(client, spec):
    error = client.post("api/model", json={"spec": spec}).json()["error"]
    assert re.search("modes line|line such as modes", error)
    assert not re.search(r"--\w|(modes|shape|order)=", error)


@pytest.mark.parametrize(
    "spec",
    ["cp(2)", "(Sex|Hair,Eye)", "hidden r=2; P[Hair,Eye] = A[Hair,r] A[Eye,r]"],
    ids=["cp", "bars", "ties"],
)
def test_a_model_is_fitted_as_the_library_fits_it(client, spec):
    content = "Hair,Eye,Sex,n\n" + "\n".join(
        f"{','.join(cell)},{count}" for count, cell in enumerate(product("xyz", "xyz", "fm"), 3)
    )
    table = client.post("api/table", content=content, headers={"Content-Type": "application/octet-stream"})
    scores = client.post("api/fit", json={"spec": spec, **table.json()}).json()["scores"]
    frame = pd.read_csv(io.StringIO(content))
    assert scores["G²"] == f"{ia.fit(frame, spec).score(frame).g2:.2f}"


@pytest.mark.parametrize(
    ("spec", "message"),
    [("hidden z; (Sex,z) (Age,z)", "has no size"), ("cp(3000000)", "fits up to 1,000,000")],
)
def test_a_model_that_cannot_be_fitted_is_still_drawn(client, spec, message):
    question = {"spec": spec, "table": "titanic"}
    assert client.post("api/model", json=question).status_code == 200
    assert message in client.post("api/fit", json=question).json()["error"]


def test_work_that_takes_too_long_is_stopped():
    async def unwanted():
        return False

    worker = Worker(seconds=0.5)
    first = worker.start()
    body = json.dumps({"spec": "tr(200)", "table": "titanic"}).encode()
    try:
        with pytest.raises(ia.InteractomeError, match=r"0\.5 seconds"):
            asyncio.run(worker.ask(({"route": "fit", "body": body.hex(), "uploads": {}}, b""), unwanted))
        assert first.poll() is not None
        assert worker.start().poll() is None
    finally:
        worker.stop()


def test_it_listens_on_loopback_and_answers_only_to_loopback_names(client, address):
    assert urlsplit(address).hostname == "127.0.0.1"
    assert client.get("/", headers={"Host": "localhost:1"}).status_code == 200
    assert client.get("/", headers={"Host": "elsewhere.example"}).status_code == 400


def test_a_request_cannot_name_a_file(client, tmp_path, tables):
    (tmp_path / "ring.ia").write_text("cyc(1..4)")
    assert client.post("api/model", json={"spec": str(tmp_path / "ring.ia")}).status_code == 422
    for table in str(tables / "titanic"), "../tables/titanic", ["titanic"]:
        assert client.post("api/fit", json={"spec": "body(1)", "table": table}).status_code == 400
    assert client.get("/%2e%2e/app.py").status_code == 404


@pytest.mark.parametrize(
    ("body", "status", "message"),
    [
        (b'{"spec": "' + b"(a,b)" * 500 + b'"}', 413, "2,000 characters"),
        (b" " * 20000, 413, "2,000 characters"),
        (b"[" * 10000, 400, "send"),
        (b'{"spec": 3}', 400, "send"),
        (b'{"spec": "(\\ud800)"}', 400, "send"),
        (b"[]", 400, "send"),
        (b'{"spec": "(a,b)", "pins": {"a": [1]}}', 400, "send"),
        (b'{"spec": "(a,b)", "reading": {"na": 1}}', 400, "send"),
        (b'{"spec": "(a,b)", "options": {"ax": "a"}}', 400, "send"),
        (b'{"spec": "(a,b)", "options": {"rows": ["a"]}}', 400, "send"),
        (b'{"spec": "(a,b)", "view": "directed", "options": {"rows": "a"}}', 422, "with a bar"),
        (b'{"spec": "(a,b)", "view": "side"}', 422, "markov"),
        (b'{"spec": "(a,b)", "theme": "pink"}', 422, "grey"),
        (b'{"spec": "modes 1..60; tt(2)"}', 422, "100 modes"),
        (b'{"spec": "cyc(1..101)"}', 422, "100 modes"),
        (b'{"spec": "(1..12)"}', 422, "2,000 terms"),
        (b'{"spec": "body(20: 1..60)"}', 422, "limit"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_requests_are_bounded(client, body, status, message):
    reply = client.post("api/model", content=body, headers={"Content-Type": "application/json"})
    assert reply.status_code == status
    assert message in reply.json()["error"]


def test_a_form_on_another_site_is_refused(client):
    assert (
        client.post(
            "api/model", content=b'{"spec": "(a,b)"}', headers={"Content-Type": "text/plain"}
        ).status_code
        == 415
    )


def test_a_port_in_use_is_explained(run, address):
    status, _, err = run("serve", "--no-browser", "--port", urlsplit(address).port)
    assert status == 2
    assert "Choose another with --port" in err
