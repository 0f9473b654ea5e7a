"""What the server answers, what it refuses, and how it starts and stops."""

import asyncio
import json
import os
import signal
import socket

import psutil
import pytest

from tests.serving import serving
from tests.support import campaign, cli, needs_posix
from toyc.page import followed, workers
from toyc.page.answers import LARGEST_PROGRAM, Typed, answer

GREEDY = """
import time
from toyc.plugin import transform

@transform("endless")
def endless(function, context):
    time.sleep(600)

@transform("hungry")
def hungry(function, context):
    held = b"x" * (600 * 2**20)
    time.sleep(600)

@transform("fatal")
def fatal(function, context):
    import os
    os._exit(1)
"""


@pytest.fixture(scope="module")
def server():
    with serving() as running:
        yield running


def is_answering(server):
    return server.ask("outcome", program="print 6*7")["optimised"][-1].strip() == "print 42"


@pytest.mark.parametrize("example", followed.examples(), ids=lambda example: example["name"])
def test_every_example_is_proved(example):
    outcome = json.loads(answer(Typed(example["text"], example["ending"]), ["outcome"]))
    assert outcome["verdict"]["title"] == "✓ Proved"


def test_it_listens_on_loopback_only(server):
    assert server.address == f"http://127.0.0.1:{server.port}/"
    assert server.request("GET", "/", Host=f"localhost:{server.port}")[0] == 200


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.example"},
        {"Host": "localhost:1"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
)
def test_another_host_or_origin_is_refused(server, headers):
    assert server.request("GET", "/", **headers)[0] == 403
    assert server.request("POST", "/answer", '{"question": ["outcome"]}', **headers)[0] == 403


@pytest.mark.parametrize("path", ["/pyproject.toml", "/../pyproject.toml", "/page.html"])
def test_no_file_is_served(server, path):
    assert server.request("GET", path)[0] == 404


@pytest.mark.parametrize(
    "body",
    [
        "",
        "[]",
        '{"question": "outcome"}',
        '{"question": ["outcome"], "program": 3}',
        '{"question": ["outcome"], "plugins": "mine.py"}',
        '{"question": ["outcome"], "external": "cat"}',
    ],
)
def test_a_request_holds_only_what_the_page_has_fields_for(server, body):
    assert server.request("POST", "/answer", body)[0] == 400


@pytest.mark.parametrize(
    "question",
    [[], ["pass", 99], ["pass", -1], ["analysis", 0, "main", [], ""], ["chains", 0, "f"]],
)
def test_an_unknown_question_is_told_so(server, question):
    assert "not there" in server.ask(*question, program="skip")["error"]["message"]


def test_huge_and_endless_programs_get_a_message_and_the_next_is_answered(server):
    for size in (LARGEST_PROGRAM + 1, 20 * LARGEST_PROGRAM):
        refused = server.ask("outcome", program=" " * size)
        assert "limit of 100,000 characters" in refused["error"]["message"]
    endless = server.ask("outcome", program="while true do x := x + 1")
    assert "limit" in " ".join(endless["verdict"]["lines"])
    assert is_answering(server)


@pytest.mark.parametrize(
    ("name", "limit", "value", "message"),
    [
        ("endless", "SECONDS", 2, "limit of 2 seconds"),
        ("hungry", "MEGABYTES", 500, "limit of 500 MB"),
        ("fatal", "SECONDS", 60, "has died"),
    ],
)
@campaign
def test_a_worker_over_its_limit_is_replaced(write, monkeypatch, name, limit, value, message):
    async def ask_twice(pool):
        with monkeypatch.context() as patch:
            patch.setattr(workers, limit, value)
            first = await pool.ask(Typed("skip", pipeline=name), ["outcome"], "")
        return first, await pool.ask(Typed("print 6*7"), ["outcome"], "")

    pool = workers.Pool([write("greedy.py", GREEDY)])
    try:
        first, second = asyncio.run(ask_twice(pool))
    finally:
        pool.close()
    assert message in json.loads(first)["error"]["message"]
    assert "print 42" in second


def test_a_port_in_use_gets_one_line():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = cli("serve", "--no-browser", "--port", port)
    assert done.status == 2
    assert done.err.startswith(f"toyc: error: cannot listen on port {port}: it is in use")
    assert done.err.count("\n") == 1


def test_a_missing_file_is_said_at_once(write):
    done = cli("serve", "--no-browser", "missing.w")
    assert done.status == 2 and "missing.w" in done.err


@needs_posix
@pytest.mark.parametrize("ending", ["SIGINT", "SIGKILL"])
def test_no_process_is_left_behind(ending):
    with serving(start_new_session=True) as server:
        assert is_answering(server)
        children = psutil.Process(server.process.pid).children(recursive=True)
        assert len(children) >= workers.WORKERS
        # Ctrl-C goes to the whole group.
        send = os.killpg if ending == "SIGINT" else os.kill
        send(server.process.pid, getattr(signal, ending))
        assert server.process.wait(60) == (0 if ending == "SIGINT" else -9)
        _, alive = psutil.wait_procs(children, timeout=5)
        assert [child for child in alive if child.status() != psutil.STATUS_ZOMBIE] == []
