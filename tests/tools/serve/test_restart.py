"""A browser that comes back to a server which has been restarted."""

import html
import io
import re

import pytest

from ruinlab_tools.server.access import Access

TOKEN, OTHER = "a token of 16+ characters", "another-token-altogether"
RESTARTED = "The server was restarted, and the run is gone."


def started(serve, token):
    """A browser, and the address of its run."""
    access = Access.for_host("127.0.0.1", token=token)
    server = serve(access)
    browser = server.visitor()
    browser.get("/", query_string={"token": token or ""})
    fields = {"loading": "0.15", "surpluses": ["7", "8", ""], "label": 'é; &="x"'}
    run = browser.post("/toy", data=fields | {"claims_file": (io.BytesIO(b"1"), "a.csv")}).location
    server.stop()
    return browser, run


def continued(browser, page, token):
    """What the token's box leads to."""
    action = re.search('<form action="(.*?)"', page.text)[1]
    hidden = re.findall('type="hidden" name="(.*?)" value="(.*?)"', html.unescape(page.text))
    fields = {name: [text for key, text in hidden if key == name] for name, _ in hidden}
    return browser.get(action, query_string=fields | {"token": token}, follow_redirects=True)


def assert_filled_in(page):
    text = html.unescape(page.text)
    assert RESTARTED in text and "does not have a.csv" in text
    assert all(f'value="{typed}"' in text for typed in ("0.15", "7", "8", 'é; &="x"'))


@pytest.mark.parametrize("token", [None, TOKEN])
def test_the_old_link_says_so_and_fills_in_the_form(serve, token):
    browser, run = started(serve, token)
    browser.application = serve(Access.for_host("127.0.0.1", token=token)).app
    for address in (run, f"{run}/files/summary.html", f"/toy?like={run.split('/')[-1]}"):
        assert_filled_in(browser.get(address, follow_redirects=True))
    assert_filled_in(browser.post(f"{run}/cancel"))


def test_a_new_token_leads_on_to_the_same(serve):
    browser, run = started(serve, TOKEN)
    access = Access.for_host("127.0.0.1", token=OTHER)
    browser.application = serve(access).app
    page = browser.get(run)
    assert page.status_code == 403 and RESTARTED in page.text
    page = continued(browser, page, TOKEN)
    assert "That token is wrong" in page.text
    assert_filled_in(continued(browser, page, access.address(80)))


def test_a_form_sent_without_the_token_is_not_lost(serve):
    access = Access.for_host("127.0.0.1", token=TOKEN)
    browser = serve(access).visitor()
    fields = {"surpluses": ["7", "8"], "claims_file": (io.BytesIO(b"1"), "a.csv")}
    page = continued(browser, browser.post("/toy", data=fields), f" {access.address(80)} ")
    assert 'value="7"' in page.text and 'value="8"' in page.text
    assert "does not have a.csv" in page.text


def test_a_pasted_address_may_name_a_chapter(serve):
    browser = serve(Access.for_host("127.0.0.1", token=OTHER)).visitor()
    page = continued(browser, browser.get("/"), f"http://localhost/toy?token={OTHER}")
    assert page.request.path == "/toy" and page.status_code == 200


def test_another_browsers_link_is_not_called_a_restart(serve):
    server = serve()
    run = server.visitor().post("/toy", data={"label": "secret"}).location
    page = server.visitor().get(run).text
    assert "only in the browser that started it" in page
    assert RESTARTED not in page and "secret" not in page
