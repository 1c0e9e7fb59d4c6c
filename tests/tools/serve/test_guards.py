"""Host, Origin and token. No socket is opened: the requests go straight to the application."""

import socket

import pytest

from ruinlab_tools.reruns import RerunError
from ruinlab_tools.server.access import Access

TOKEN = "a token of 16+ characters"
BAD = {"loading": "x"}  # answered with 422 if it gets as far as the form, and starts no run


@pytest.mark.parametrize(
    ("host", "local", "network"),
    [
        ("localhost:8321", True, True),
        ("127.0.0.1:8321", True, True),
        ("[::1]:8321", True, True),
        ("192.0.2.7:8321", False, True),
        ("Ruin.Example.org", False, True),
        ("other.example.org:8321", False, False),
        ("localhost.example.org", False, False),
        ("127.0.0.1.example.org", False, False),
        ("other.example.org@localhost", False, False),
        ("localhost/x", False, False),
        ("[", False, False),
        ("", False, False),
    ],
)
def test_which_hosts_are_answered(host, local, network):
    assert Access.for_host("127.0.0.1").accepts_host(host) == local
    assert Access.for_host("0.0.0.0", ["ruin.example.org"]).accepts_host(host) == network


@pytest.mark.parametrize("path", ["/", "/toy", "/static/style.css", "/absent"])
def test_a_foreign_host_gets_nothing(serve, path):
    answer = serve().visitor().get(path, headers={"Host": "other.example.org"})
    assert answer.status_code == 403 and "--allow-host" in answer.text


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "http://localhost"}, 422),
        ({}, 422),
        ({"Origin": "http://other.example.org"}, 403),
        ({"Origin": "http://localhost:9999"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
    ],
)
def test_a_form_must_come_from_our_own_page(serve, headers, status):
    assert serve().visitor().post("/toy", data=BAD, headers=headers).status_code == status


def test_only_loopback_needs_no_token():
    for host in ("127.0.0.1", "localhost", "::1", "[::1]"):
        assert Access.for_host(host).token is None
    reachable = [Access.for_host(host) for host in ("0.0.0.0", "::", "192.0.2.7", "example.org")]
    reachable.append(Access.for_host("127.0.0.1", ["ruin.example.org"]))  # behind a proxy
    tokens = {access.token for access in reachable}
    assert len(tokens) == 5 and min(map(len, tokens)) >= 22
    assert (
        reachable[0].address(80) == f"http://{socket.gethostname()}:80/?token={reachable[0].token}"
    )
    assert Access.for_host("::1").address(80) == "http://[::1]:80/"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("0.0.0.0", [], "short"), "at least 16 characters"),
        (("",), "--host is empty"),
        (("0.0.0.0", ["http://example.org"]), "takes a name"),
    ],
)
def test_bad_settings_are_refused(arguments, message):
    with pytest.raises(RerunError, match=message):
        Access.for_host(*arguments)


def test_the_token_admits_one_browser(serve):
    access = Access.for_host("0.0.0.0", token=TOKEN)
    server = serve(access)
    student, stranger = server.visitor(), server.visitor()
    answer = student.get("/toy?" + access.address(80).split("?")[1])
    assert (answer.status_code, answer.location) == (303, "/toy")
    assert "HttpOnly" in answer.headers["Set-Cookie"]
    assert student.get("/toy").status_code == 200
    assert student.post("/toy", data=BAD).status_code == 422
    for path in ("/", "/toy", "/toy?token=", "/toy?token=é", "/toy/a/status", "/toy/a/files/b"):
        answer = stranger.get(path)
        assert answer.status_code == 403 and "needs a token" in answer.text
    assert stranger.post("/toy").status_code == 403
    assert not list(server.folder.iterdir())


@pytest.mark.parametrize("path", ["/toy.ipynb", "/foundations", "/..%2Ftoy", "/static/../pages.py"])
def test_only_the_servers_own_chapters_have_a_page(serve, path):
    assert serve().visitor().get(path).status_code == 404
