import math
import operator
import os

import pytest

from digitize.archive.workers import processes
from digitize.archive.workers.processes import Processes, head_start


def test_a_task_that_kills_its_worker_costs_only_itself():
    with Processes(2) as workers:
        assert list(workers.run(os._exit, [1])) == [(1, None)]
        assert dict(workers.run(math.factorial, range(20))) == {n: math.factorial(n) for n in range(20)}


def test_workers_have_one_thread_and_their_errors_and_prints_do_no_harm():
    with Processes(1) as workers:
        assert list(workers.run(print, ["noise"])) == [("noise", None)]
        assert dict(workers.run(os.getenv, ["OPENBLAS_NUM_THREADS"])) == {"OPENBLAS_NUM_THREADS": "1"}
        with pytest.raises(ValueError, match="negative"):
            list(workers.run(math.factorial, [-1]))


def test_a_worker_with_a_head_start_is_used_even_if_its_preparing_fails():
    with head_start("no.such:module"):
        (early,) = processes._started_early
        with Processes(1) as workers:
            assert list(workers.run(operator.call, [os.getpid])) == [(os.getpid, early.pid)]


def test_a_worker_with_a_head_start_that_was_not_needed_is_ended():
    with head_start("os:getpid"):
        (early,) = processes._started_early
    assert early.poll() is not None and not processes._started_early
