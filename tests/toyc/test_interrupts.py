"""Ctrl-C ends work that other threads or processes do for us, at whichever point it strikes."""

import itertools
import multiprocessing
import sys
import threading
import time
from contextlib import closing

from toyc.bench.batch import run_batch
from toyc.execution.native import run_in_thread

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


def test_a_batch_leaves_no_thread_or_process_behind():
    def run(point):
        naps = itertools.chain([0], itertools.repeat(0.2))
        with closing(run_batch(time.sleep, naps, lambda job, why: why, jobs=2)) as results:
            assert next(results) is None
            interrupt_at(point)
            list(itertools.islice(results, 20))

    threads, processes = set(threading.enumerate()), set(multiprocessing.active_children())
    for point in range(30):
        assert ending_of(run, point) is KeyboardInterrupt, point
        for thread in set(threading.enumerate()) - threads:
            thread.join(10)
            assert not thread.is_alive(), point
        assert set(multiprocessing.active_children()) <= processes, point
