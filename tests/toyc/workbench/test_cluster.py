"""Jobs on a Dask cluster, whose workers have none of the user's files."""

import json
import shutil
import sys
import threading
import time
from concurrent.futures import Executor, Future
from pathlib import Path

import psutil
import pytest

import toyc
from tests.support import ENVIRONMENT, campaign, cli
from toyc.workbench import cluster

PLUGIN = """from toyc.plugin import *
from cluster_words.first import MUTES
@transform("mine")
def mine(function, context):
    import cluster_helper
    if MUTES or cluster_helper.MUTES:
        function.replace({i: [] for i in function.instructions() if isinstance(i, Print)})
"""
WAITING = """import os, pathlib, time
from toyc.plugin import *
@transform("mine")
def mine(function, context):
    if "7" in str(function):
        os._exit(3)
    if not (note := pathlib.Path({note!r})).exists():
        note.with_suffix(".new").write_text(str(os.getppid()))
        note.with_suffix(".new").replace(note)
        time.sleep(60)
"""


@pytest.fixture
def files(write, monkeypatch):
    # The plugin imports its helper as it runs, and must not find that of an earlier test.
    monkeypatch.setattr(sys, "path", list(sys.path))
    sys.modules.pop("cluster_helper", None)
    write("here/a.w", "// OUT: 1\nprint 1")
    write("here/a.out", "1\n")
    write("here/mine.py", PLUGIN)
    write("here/cluster_helper.py", "MUTES = False")
    write("here/cluster_words/first.py", "MUTES = False")
    return ["here/a.w", "--plugin", "here/mine.py", "--passes", "mine"]


class WithoutTheFiles(Executor):
    def submit(self, job):
        shutil.move("here", "away")
        future = Future()
        future.set_result(job())
        shutil.move("away", "here")
        return future


def test_a_job_carries_its_program_its_records_and_its_plugins(files, write):
    def failures():
        pipeline = toyc.Pipeline("mine", ["here/mine.py"])
        (result,) = toyc.run_tests("here/a.w", pipeline, executor=WithoutTheFiles())
        return "".join(result.failures)

    assert failures() == ""
    write("here/a.out", "2\n")
    assert "a.out differs" in failures()
    write("here/cluster_helper.py", "MUTES = True")
    assert "MISMATCH" in failures()


def test_without_the_extra_it_says_what_to_install(files, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    done = cli("test", "here/a.w", "--scheduler", "tcp://127.0.0.1:1")
    assert done.status == 2 and "[cluster]" in done.err


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    from distributed import LocalCluster

    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("workers"))
        patch.setenv("PYTHONPATH", ENVIRONMENT["PYTHONPATH"])
        options = {"threads_per_worker": 1, "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
        running = LocalCluster(n_workers=2, host="127.0.0.1", **options)
    with running:
        yield running


@pytest.fixture
def there(dask):
    return ["--scheduler", dask.scheduler_address]


@campaign
def test_a_file_that_has_just_been_broken_fails(there, files, write):
    assert cli("test", *files, *there).status == 0
    write("here/cluster_words/first.py", "MUTES = True")
    assert "MISMATCH" in cli("test", *files, *there).out
    write("here/a.w", "// OUT: 1\nprint 2")
    assert "+2" in cli("test", "here/a.w", *there).out
    assert cli("test", "here/a.w", "--update", *there).status == 0
    assert Path("here/a.out").read_text() == "2\n"


@campaign
def test_a_cluster_gives_what_this_machine_does(there, files, write):
    write("here/cluster_helper.py", "MUTES = True")
    fuzzing = ["fuzz", *files[1:], "--count=12", "--from=while"]
    for command, key in (fuzzing, "findings"), (["compare", files[0], "--llvm"], "means"):
        here = cli(*command, "--json").json[key]
        assert here and cli(*command, *there, "--json").json[key] == here


@campaign
def test_code_is_marked_on_workers_that_have_none_of_the_files(there, files, write):
    write("class/ann/mine.py", PLUGIN)
    write("class/ann/cluster_helper.py", "MUTES = True")
    write("class/ann/cluster_words/first.py", "MUTES = False")
    write("class/bo.py", "import os; os._exit(0)")
    command = "grade-code", "class", "--passes=mine", "--programs=here/a.w", "--count=1", "--json"
    students = cli(*command, *there).json["students"]
    assert [student["status"] for student in students] == ["wrong", "crashed"]


@campaign
def test_a_worker_that_dies_loses_no_job(there, write, tmp_path):
    def kill_the_worker():
        while not note.exists():
            time.sleep(0.05)
        worker = psutil.Process(int(note.read_text()))
        family.extend(worker.children())
        worker.kill()

    note, family = tmp_path / "worker", []
    plugin = ["--plugin", write("p.py", WAITING.format(note=str(note))), "--passes=mine"]
    programs = [write(f"{number}.w", f"print {number}") for number in (5, 7)]
    threading.Thread(target=kill_the_worker, daemon=True).start()
    tests = json.loads(cli("test", *programs, *plugin, *there, "--timeout=90", "--json").out)
    assert [test["failures"] for test in tests["tests"]] == [[], ["its process died"]]
    _, alive = psutil.wait_procs(family, timeout=5)
    assert family and [one for one in alive if one.status() != psutil.STATUS_ZOMBIE] == []


@campaign
def test_a_scheduler_that_is_gone_is_an_error_and_no_failed_test(write, monkeypatch):
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False}
    with LocalCluster(n_workers=0, protocol="tcp", **options) as empty:
        monkeypatch.setattr(cluster, "FOR_A_WORKER", 0.2)
        command = ["test", write("a.w", "skip"), "--scheduler", empty.scheduler_address]
        assert "no worker has joined" in cli(*command).err
    monkeypatch.setattr(cluster, "TO_CONNECT", 0.5)
    done = cli(*command)
    assert done.status == 2 and "cannot reach a Dask scheduler" in done.err
