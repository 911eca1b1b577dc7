from urllib.parse import urlsplit

import httpx
import pytest

import interactome as ia
from interactome.cli.playground.examples import EXAMPLES


@pytest.fixture(scope="module")
def client(address):
    with httpx.Client(base_url=address, trust_env=False, timeout=60) as client:
        yield client


def test_every_example_draws_and_those_with_a_table_fit(client):
    for example in EXAMPLES:
        question = {"spec": example.spec, "table": example.table}
        assert list(client.post("api/model", json=question).json()["diagrams"]) == [
            "interactions",
            "network",
            "cores",
        ]
        assert not example.table or client.post("api/fit", json=question).json()["converged"]


@pytest.mark.parametrize("format", ["svg", "pdf", "tex"])
def test_a_download_is_what_draw_writes(client, format):
    reply = client.post(f"api/download/{format}", json={"spec": "cyc(1..4)"})
    assert reply.content == ia.draw("cyc(1..4)", "steps").to_bytes(format)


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
