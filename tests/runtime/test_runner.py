"""Whatever befalls the workers, each job's result arrives once and in order."""

import multiprocessing
import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor, wait

import pytest

from hybrid.runtime.clock import Clock, OutOfTimeError
from hybrid.runtime.pool import LocalPool
from hybrid.runtime.runner import JobRunner, in_batches
from hybrid.runtime.workers import capacity, workers_for


@pytest.fixture(scope="module")
def pool():
    with workers_for(2, None, preload="hybrid.runtime.work") as executor:
        yield executor


def runner_on(executor, clock=None):
    """Each job's context is its process's clock."""
    clock = clock or Clock(60)
    return JobRunner(clock, lambda clock: clock, clock, executor)


def squares(count):
    return [(lambda _, x: x * x, x) for x in range(count)]


def test_the_users_executor_is_preferred_and_one_worker_is_this_process(pool):
    with ThreadPoolExecutor(3) as threads, workers_for(2, threads, "os") as chosen:
        assert (chosen, capacity(chosen)) == (threads, 3)
    with workers_for(1, None, "os") as chosen:
        assert (chosen, capacity(chosen), capacity(pool)) == (None, 1, 2)


def test_lambdas_and_large_arguments_reach_workers_and_appended_jobs_run(pool):
    blob, jobs, results = os.urandom(3_000_000), squares(5), []
    for number, result in runner_on(pool).run(jobs):
        results.append(result)
        if number == 4:
            jobs.append((lambda _, data: (print("noise"), os.getpid(), data[::-1])[1:], blob))
    assert results[:5] == [0, 1, 4, 9, 16]
    assert results[5][0] != os.getpid()
    assert results[5][1] == blob[::-1]


def test_a_job_that_was_started_runs_beside_later_ones(pool, tmp_path):
    def once_there(_, paths):
        paths[0].touch()
        while not paths[1].exists():
            time.sleep(0.01)
        return paths[1].name

    runner, paths = runner_on(pool), (tmp_path / "first", tmp_path / "second")
    started = runner.start((once_there, paths))
    assert dict(runner.run([(once_there, paths[::-1]), *squares(2)])) == {0: "first", 1: 0, 2: 1}
    assert dict(started) == {0: "second"}
    assert dict(runner_on(None).start(squares(4)[3])) == {0: 9}


def test_a_jobs_own_error_is_raised(pool):
    with pytest.raises(ZeroDivisionError):
        list(runner_on(pool).run([(lambda _, x: 1 / x, 0)]))


def test_a_lost_job_runs_again(pool, tmp_path):
    def die_once(_, mark):
        if not mark.exists():
            mark.touch()
            os._exit(1)
        return "again"

    runner = runner_on(pool)
    results = dict(runner.run([(die_once, tmp_path / "mark"), *squares(3)]))
    assert results == {0: "again", 1: 0, 2: 1, 3: 4}
    assert runner.warnings == ["jobs lost with a worker, and run again: 1"]


def test_a_job_that_kills_every_worker_is_left_out(pool):
    runner = runner_on(pool)
    assert dict(runner.run([(lambda *_: os._exit(1), None), *squares(2)])) == {1: 0, 2: 1}
    assert "left out" in runner.warnings[-1]


def test_a_job_that_cannot_travel_runs_here(pool):
    runner = runner_on(pool)
    assert dict(runner.run([(lambda _, lock: lock.locked(), threading.Lock())])) == {0: False}
    assert "cannot pickle" in runner.warnings[-1]


def test_workers_that_cannot_start_are_done_without():
    with LocalPool(2, preload="hybrid.absent") as executor:
        runner = runner_on(executor)
        assert dict(runner.run(squares(4))) == {0: 0, 1: 1, 2: 4, 3: 9}
    assert "no worker could be started" in runner.warnings[-1]


def test_an_executor_that_closes_meanwhile_is_done_without():
    executor, results = ThreadPoolExecutor(1), []
    runner = runner_on(executor)
    for _, result in runner.run(squares(20)):
        executor.shutdown(wait=False, cancel_futures=True)
        results.append(result)
    assert results == [x * x for x in range(20)]
    assert "run in this process" in runner.warnings[-1]


def test_the_time_that_a_job_waits_counts_against_it():
    with ThreadPoolExecutor(1) as executor:
        runner = runner_on(executor)
        list(runner.run(squares(1)))
        jobs = [(lambda clock, _: (clock.remaining, time.sleep(0.3))[0], None)] * 2
        first, second = (left for _, left in runner.run(jobs))
    assert second < first - 0.29


def test_an_interrupt_reaches_running_jobs_and_their_results_are_kept(pool, tmp_path, monkeypatch):
    def until_interrupted(clock, mark):
        mark.touch()
        while not clock.expired:
            time.sleep(0.01)
        return "best so far"

    def interrupt():
        while not (tmp_path / "mark").exists():
            time.sleep(0.01)
        clock.interrupted = True

    monkeypatch.setattr("hybrid.runtime.runner._AFTER_INTERRUPT", 60)
    clock = Clock()
    threading.Thread(target=interrupt, daemon=True).start()
    results = runner_on(pool, clock).run([(until_interrupted, tmp_path / "mark")])
    assert next(results) == (0, "best so far")
    with pytest.raises(OutOfTimeError):
        next(results)


def test_a_request_to_terminate_expires_nested_clocks_and_may_come_twice():
    outer, inner, later = Clock(), Clock(), Clock()
    with outer.catching_interrupts():
        with inner.catching_interrupts():
            signal.raise_signal(signal.SIGTERM)
            signal.raise_signal(signal.SIGTERM)
        with later.catching_interrupts(), pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
    assert (outer.interrupted, inner.interrupted, later.interrupted) == (True, True, True)
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_a_hang_up_stays_ignored_under_nohup():
    previous, clock = signal.signal(signal.SIGHUP, signal.SIG_IGN), Clock()
    try:
        with clock.catching_interrupts():
            signal.raise_signal(signal.SIGHUP)
    finally:
        signal.signal(signal.SIGHUP, previous)
    assert not clock.interrupted


@pytest.mark.skipif(os.name == "nt", reason="needs fork")
def test_a_process_forked_during_a_run_can_be_terminated():
    context = multiprocessing.get_context("fork")
    with Clock().catching_interrupts():
        child = context.Process(target=signal.raise_signal, args=[signal.SIGTERM])
        child.start()
        child.join()
    assert child.exitcode == -signal.SIGTERM


@pytest.mark.parametrize("workers", [0, 1, 2, 64])
def test_batches_sample_the_items_and_shrink_to_single_items(workers):
    batches = in_batches(100, workers)
    sizes = list(map(len, batches))
    assert sorted(item for batch in batches for item in batch) == list(range(100))
    assert len(batches[0]) == 1 or batches[0][-1] > 90
    assert sizes == sorted(sizes, reverse=True)
    assert sizes[-3:] == [1, 1, 1]
    assert (len(batches) < 25) == (workers in (1, 2))


def test_each_worker_is_prepared_although_only_one_core_is_spare(tmp_path):
    def sign_in(folder):
        (folder / str(os.getpid())).touch()
        time.sleep(0.2)

    (started := tmp_path / "started").mkdir()
    (prepared := tmp_path / "prepared").mkdir()
    with LocalPool(2, "hybrid.runtime.work", spare_cores=1) as pool:
        while len(list(started.iterdir())) < 2:
            wait([pool.submit(sign_in, started) for _ in range(2)])
        pool.prepare(sign_in, prepared)
        deadline = time.monotonic() + 20
        while len(list(prepared.iterdir())) < 2 and time.monotonic() < deadline:
            time.sleep(0.05)
    assert len(list(prepared.iterdir())) == 2
