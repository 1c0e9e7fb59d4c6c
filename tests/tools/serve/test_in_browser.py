"""The server in Chromium, on loopback."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import threading

import pytest
from playwright.sync_api import expect
from werkzeug.serving import make_server

from ruinlab_tools.cli import main
from ruinlab_tools.reruns import chapters

SLOW = 300_000  # milliseconds


@pytest.fixture
def page(browser):
    """A phone's window. Its `faults` are its errors, and any request that leaves the server."""
    context = browser.new_context(viewport={"width": 390, "height": 800})
    context.set_default_timeout(SLOW)
    page = context.new_page()
    page.faults = []
    ours = re.compile(r"http://127\.0\.0\.1:|data:")
    page.on("request", lambda request: ours.match(request.url) or page.faults.append(request.url))
    page.on("pageerror", lambda error: page.faults.append(error))
    page.on("console", lambda note: "Security" in note.text and page.faults.append(note.text))
    yield page
    context.close()
    assert page.faults == []


def test_a_mistake_is_mended_without_typing_or_uploading_again(serve, page):
    server = serve(upload_bytes=1000)
    listener = make_server("127.0.0.1", 0, server.app, threaded=True)
    threading.Thread(target=listener.serve_forever, daemon=True).start()
    try:
        page.goto(f"http://127.0.0.1:{listener.port}/toy")
        field = page.locator(".field:has([name=loading])")
        for words in ("safety loading", "above 0 and at most 100", "Default: 0.25"):
            expect(field).to_contain_text(words)
        file = {"name": "my losses.csv", "mimeType": "text/csv"}
        page.set_input_files("[name=claims_file]", file | {"buffer": b"1" * 1001})
        expect(page.locator("#error-claims_file")).to_contain_text("too large")
        page.set_input_files("[name=claims_file]", file | {"buffer": b"1\n2\n"})
        page.select_option("[name=law]", "pareto")
        page.fill("[name=label]", "wait")
        page.fill("[name=loading]", "15%")
        page.press("[name=loading]", "Enter")
        expect(field).to_contain_text("write it like 0.15", timeout=SLOW)
        expect(page.locator("[name=loading]")).to_be_focused()
        typed = [page.input_value(f"[name={name}]") for name in ("loading", "law", "label")]
        assert typed == ["15%", "pareto", "wait"]

        page.fill("[name=loading]", "3")
        page.press("[name=law]", "Enter")
        expect(page.locator("#status")).to_contain_text("Running: step 4 of 4", timeout=SLOW)
        assert page.locator("progress").evaluate("bar => bar.value") == 1
        server.gate.touch()
        expect(page.locator("main")).to_contain_text("The lesson.", timeout=SLOW)
        page.click("text=results.json")
        results = json.loads(page.inner_text("pre"))
        assert (results["ruin_probability"], results["total"]) == (0.25, 3)
        page.go_back()
        page.click("text=Change the parameters")
        assert page.input_value("[name=loading]") == "3"
        expect(page.get_by_label("Use my_losses.csv again")).to_be_checked()
    finally:
        listener.shutdown()


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_the_command_serves_the_book_and_cleans_up(page, tmp_path):
    server = subprocess.Popen(
        [sys.executable, "-m", "ruinlab", "serve", "--port", "0", "--no-browser"],
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | {"TMPDIR": str(tmp_path)},
    )
    try:
        address = re.search(r"http://127\.0\.0\.1:\d+/$", server.stdout.readline())[0]
        for name in chapters.names():
            page.goto(address)
            page.click(f"a[href='/{name}']")
            fields = page.locator("form [name]").evaluate_all("all => all.map(each => each.name)")
            assert fields == list(chapters.find(name).parameters)
            assert page.evaluate("document.documentElement.scrollWidth") <= 390
        page.goto(f"{address}foundations")
        for name, text in {"shape": "1", "loading": "1", "surplus": "0", "paths": "100"}.items():
            page.fill(f"[name={name}]", text)
        page.press("[name=paths]", "Enter")
        page.wait_for_selector("main mjx-container")
        assert page.locator("main img").count() > 2
        with page.expect_download() as download:
            page.click("nav >> text=Notebook")
        assert "loading: float = 1.0" in download.value.path().read_text("utf-8")
        page.click("nav >> text=results.json")
        assert json.loads(page.inner_text("pre"))["ruin_probability"] == pytest.approx(1 / 2)
        server.send_signal(signal.SIGTERM)
        assert server.wait(60) == 0 and not list(tmp_path.glob("ruinlab-*"))
    finally:
        server.kill()


def test_a_port_in_use_gets_one_line(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["serve", "--no-browser", "--port", str(taken.getsockname()[1])]) == 2
    assert "try another --port" in capsys.readouterr().err
