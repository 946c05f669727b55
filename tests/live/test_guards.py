"""The page can move a motor, so its server takes nothing from strangers."""

import json
import socket

import pytest

import vnabench as vb
from tests.live.support import PAD, PROMPTS, Tab, in_background


@pytest.fixture(scope="module")
def waiting(tmp_path_factory):
    """A tab on a run that waits at its first prompt."""
    folder = tmp_path_factory.mktemp("run")
    with in_background(vb.run, PAD, True, folder, overrides=PROMPTS) as (address, _):
        (tab := Tab(address, stays=False)).prompt()
        yield tab


def requests(tab):
    body = json.dumps({"prompt": tab.state["prompt"]["id"], "text": ""})
    gets = [("GET", name, None) for name in ("", "state", "live.js", "live.css", "plotly.js")]
    return [*gets, *(("POST", f"do/{name}", body) for name in ("answer", "stop", "save"))]


def is_untouched(tab):
    (fresh := Tab(tab.parts.geturl(), stays=False)).prompt()
    return fresh.state["prompt"] == tab.state["prompt"] and not fresh.state.get("stopping")


def test_it_listens_on_loopback_under_a_long_random_token(monkeypatch):
    bound, create = [], socket.create_server
    monkeypatch.setattr(socket, "create_server", lambda at: bound.append(at) or create(at))
    with vb.LivePage() as first, vb.LivePage() as second:
        one, other = Tab(first.address).parts, Tab(second.address).parts
    assert bound == [("127.0.0.1", 0)] * 2
    assert (one.scheme, one.hostname) == ("http", "127.0.0.1")
    assert one.path != other.path
    assert len(one.path.strip("/")) >= 32


def test_a_request_without_the_token_is_refused(waiting):
    token = waiting.parts.path.strip("/")
    for start in ("/", "//", f"/{token[:-1]}/", f"/{token}0/", f"/x/{token}/", "/%C3%A9%FF/"):
        for method, path, body in requests(waiting):
            reply = waiting.request(method, start + path, body)
            assert (reply.status, token.encode() in reply.body) == (403, False)
    assert is_untouched(waiting)


@pytest.mark.parametrize(
    ("header", "value"),
    [
        ("Host", "other.example"),
        ("Host", "other.example:{port}"),
        ("Host", "127.0.0.1.other.example:{port}"),
        ("Host", "127.0.0.1:1"),
        ("Origin", "http://other.example"),
        ("Origin", "http://127.0.0.1:{port}.other.example"),
        ("Origin", "http://127.0.0.1:1"),
        ("Origin", "null"),
    ],
)
def test_a_foreign_host_or_origin_is_refused(waiting, header, value):
    headers = {header: value.format(port=waiting.parts.port)}
    for method, path, body in requests(waiting):
        assert waiting.request(method, waiting.parts.path + path, body, **headers).status == 403
    assert is_untouched(waiting)


def test_its_own_page_is_served_and_may_not_be_framed_or_load_from_elsewhere(waiting):
    reply = waiting.request("GET", waiting.parts.path, Origin=f"http://{waiting.parts.netloc}")
    assert reply.status == 200
    policy = reply.getheader("Content-Security-Policy")
    assert "default-src 'none'" in policy
    assert "frame-ancestors 'none'" in policy
    assert reply.getheader("Access-Control-Allow-Origin") is None


def test_bad_requests_change_nothing(waiting):
    name, root = waiting.state["prompt"]["id"], waiting.parts.path
    texts = (5, None, "two\nlines", "\ud800", "x" * 5000)
    bodies = ["", "{", "[]", *(json.dumps({"prompt": name, "text": x}) for x in texts)]
    statuses = [waiting.request("POST", f"{root}do/answer", body).status for body in bodies]
    assert statuses == [400] * 7 + [413]
    for path in ("do/stop", "state?since=x", "../server.py", "..%2Fserver.py", "..%5Cserver.py"):
        assert 400 <= waiting.request("GET", root + path).status < 500
    assert not waiting.do("answer", text="")
    assert not waiting.do("save")
    assert is_untouched(waiting)


def test_an_answer_counts_only_for_its_prompt_and_the_server_ends_with_the_run(tmp_path):
    config = {**PAD, "batch": {"serials": ["A", "B"]}}
    with in_background(vb.run, config, True, tmp_path, overrides=PROMPTS) as (address, run):
        tab = Tab(address)
        first = tab.prompt("'A'")["id"]
        assert [tab.do("answer", prompt=first), tab.do("answer", prompt=first)] == [True, False]
        tab.prompt("'B'")
        assert not tab.do("answer", prompt=first, text="s")
        tab.answer("'B'")
        assert tab.end()["verdict"] == "pass"
        assert [x.verdict for x in run.result().devices.values()] == ["pass", "pass"]
    with pytest.raises(ConnectionError):
        tab.request("GET", tab.parts.path)
