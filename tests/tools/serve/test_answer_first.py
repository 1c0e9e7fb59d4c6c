"""The answer comes while the chapter runs or waits, from a process that no other run has used."""

import sys

import psutil
import pytest

from ruinlab_tools.server.limits import MB


@pytest.fixture
def answered(wait_until):
    def ask(visitor, **fields):
        run = visitor.post("/quick", data=fields).location
        wait_until(lambda: visitor.get(f"{run}/status").json["answer"])
        return run, visitor.get(f"{run}/status").json

    return ask


def test_the_answer_does_not_wait_for_the_queue_and_is_the_chapters_own(serve, answered, finish):
    server = serve()
    first, second = server.visitor(), server.visitor()
    _, status = answered(first)
    assert status["answer"][0] == "Ruin from nothing has a chance of 80%."
    run, status = answered(second, loading="100%")
    assert (status["state"], status["place"]) == ("waiting", 1)
    expected = ["Ruin from nothing has a chance of 50%.", "This process has seen 1 run."]
    assert status["answer"] == expected
    page = second.get(run).text
    assert expected[0] in page and "1 (100%)" in page
    assert first.get(f"{run}/status").status_code == 404
    server.gate.touch()
    assert expected[0] in finish(second, run).text
    assert second.get(f"{run}/files/results.json").json["answer"] == expected
    assert "chance of <b>50%</b>" not in second.get("/quick/compare").text
    answered(second)
    assert "chance of <b>50%</b>" in second.get("/quick/compare").text


@pytest.mark.parametrize(
    ("trick", "words"),
    [("warn", "Warning: the error may be 1e-3"), ("caution", '#field-loading"><code>loading')],
)
def test_an_early_answer_comes_with_its_doubts(serve, answered, trick, words):
    visitor = serve().visitor()
    answered(visitor)
    _, status = answered(visitor, trick=trick)
    assert status["state"] == "waiting" and words in status["answer_html"]


def test_a_chapters_refusal_does_not_wait_for_the_queue(serve, answered, wait_until):
    visitor = serve().visitor()
    answered(visitor)
    run = visitor.post("/quick", data={"loading": "13"}).location
    wait_until(lambda: visitor.get(f"{run}/status").json["error"])
    assert 'id="error-loading">loading must not be 13' in visitor.get(run).text


def test_a_cancelled_run_keeps_its_answer(serve, answered, finish):
    visitor = serve().visitor()
    run, _ = answered(visitor, loading="3")
    visitor.post(f"{run}/cancel")
    page = finish(visitor, run).text
    assert "was cancelled" in page and "a chance of 25%" in page
    assert "25%" in visitor.get("/quick/compare").text


def test_a_slow_answer_comes_from_the_kernel_instead(serve, answered):
    _, status = answered(serve(answer_seconds=0.1).visitor(), trick="slow")
    assert status["state"] == "running" and status["fraction"] == 1


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces it")
def test_an_answer_has_the_runs_limit_on_memory(serve, answered):
    visitor = serve(run_memory_bytes=2000 * MB).visitor()
    answered(visitor)
    greedy = visitor.post("/quick", data={"trick": "greedy"}).location
    answered(visitor, loading="1")  # answers come in order, so the greedy one has been tried
    assert visitor.get(f"{greedy}/status").json["answer"] == []


def test_no_process_outlives_the_server(serve, answered):
    before = set(psutil.Process().children(recursive=True))
    server = serve()
    answered(server.visitor())
    started = set(psutil.Process().children(recursive=True)) - before
    server.stop()
    assert started and psutil.wait_procs(started, timeout=60)[1] == []
