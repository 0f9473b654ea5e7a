"""Ctrl-C ends work that other threads or processes do for us, at whichever point it strikes."""

import itertools
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import closing, suppress

import psutil
import pytest

from tests.support import ENVIRONMENT, TOYC, campaign, needs_posix
from toyc.execution.native import run_in_thread
from toyc.workbench.batch import run_batch

MIB = 1 << 20


def interrupt_at(point):
    """Python looks for signals when a function starts and when one written in C has returned."""
    points = itertools.count()

    def profile(frame, event, argument):
        if event in ("call", "c_return") and next(points) == point:
            raise KeyboardInterrupt

    sys.setprofile(profile)


def ending_of(action, *args):
    """The exception that ends it. It gets a thread, so that a deadlock only fails the test."""
    ending = ["no ending"]

    def run():
        try:
            action(*args)
            ending[0] = "not interrupted"
        except BaseException as error:
            ending[0] = type(error)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    thread.join(30)
    return ending[0]


def test_machine_code_has_stopped_when_the_interrupt_comes_through():
    def run(point, stop, running):
        def job(stack):
            running.append(stack)
            stop.wait(0.25)
            running.pop()

        interrupt_at(point)
        run_in_thread(job, 2 * MIB, MIB, stop.set)
        sys.setprofile(None)

    for point in itertools.count():
        running = []
        ending = ending_of(run, point, threading.Event(), running)
        time.sleep(0.01)
        assert not running, point
        if ending is not KeyboardInterrupt:
            break
    assert ending == "not interrupted" and point > 10


@campaign
def test_a_batch_leaves_no_thread_or_process_behind():
    def run(point):
        naps = itertools.chain([0], itertools.repeat(0.2))
        with closing(run_batch(time.sleep, naps, lambda job, why: why, jobs=2)) as results:
            assert next(results) is None
            interrupt_at(point)
            list(itertools.islice(results, 20))

    threads, processes = set(threading.enumerate()), set(multiprocessing.active_children())
    for point in range(20):
        assert ending_of(run, point) is KeyboardInterrupt, point
        for thread in set(threading.enumerate()) - threads:
            thread.join(10)
            assert not thread.is_alive(), point
        assert set(multiprocessing.active_children()) <= processes, point


def started(*words, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*TOYC, *words], env=ENVIRONMENT, **pipes, **options)


@needs_posix
@pytest.mark.parametrize("awaited", ["spawn_main", "slow.py"])
def test_ctrl_c_ends_workers_and_their_commands_quietly(awaited, write):
    """It strikes while the workers load, or while they wait for an external command."""
    write("slow.py", "import time; time.sleep(100)")
    files = [write(f"{name}.w", "print 1") for name in "abc"]
    command = f'"{sys.executable}" slow.py'
    child = started("test", *files, "-j", "2", "--external", command, start_new_session=True)
    family = []
    while not any(awaited in word for one in family for word in words_of(one)):
        family = psutil.Process(child.pid).children(recursive=True)
    time.sleep(0.03)
    os.killpg(child.pid, signal.SIGINT)
    assert child.communicate(timeout=60)[1] == "toyc: interrupted\n"
    _, alive = psutil.wait_procs(family, timeout=2, callback=None)
    assert [one for one in alive if words_of(one)] == []


def words_of(process):
    """None once it has ended."""
    with suppress(psutil.Error):
        return process.cmdline()
    return []


@needs_posix
def test_it_works_where_sigchld_is_ignored(write):
    write("a.w", ";".join(f"print a*b + {n}" for n in range(120)))

    def ignore():
        signal.signal(signal.SIGCHLD, signal.SIG_IGN)

    assert "the same for all inputs" in started("a.w", preexec_fn=ignore).communicate()[1]
    failing = started("a.w", "--external", "exit 3", preexec_fn=ignore)
    assert "failed with status 3" in failing.communicate()[1]
