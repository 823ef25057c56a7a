import threading
import time
import weakref

import numpy as np
import pytest

from bluelight.kernels import core_count, map_threads, on_cores, together

PATIENCE_S = 60


@pytest.mark.parametrize("threads", [1, 2, 5])
@pytest.mark.parametrize("count", [0, 1, 2, 200])
def test_each_item_is_worked_on_once_and_the_results_are_in_order(threads, count):
    pauses_s = np.random.default_rng(0).uniform(0, 0.0005, count)
    begun = []

    def square(number):
        begun.append(number)
        time.sleep(pauses_s[number])
        return number**2

    assert list(map_threads(square, range(count), threads)) == [number**2 for number in range(count)]
    assert sorted(begun) == list(range(count))


@pytest.mark.parametrize("threads", [2, 3])
def test_so_many_threads_work_at_once_and_the_caller_is_one_of_them(threads):
    all_at_work = threading.Barrier(threads, timeout=PATIENCE_S)

    def meet(_):
        all_at_work.wait()
        return threading.current_thread()

    workers = set(map_threads(meet, range(4 * threads), threads))
    assert len(workers) == threads
    assert threading.current_thread() in workers


def test_the_error_of_the_first_item_is_raised_though_a_later_one_failed_sooner():
    later_has_failed = threading.Event()

    def fail(number):
        if number == 0:
            assert later_has_failed.wait(PATIENCE_S)
        later_has_failed.set()
        raise ValueError(f"item {number}")

    with pytest.raises(ValueError, match="item 0"):
        list(map_threads(fail, range(2), 2))


def test_ctrl_c_stops_the_work_that_has_not_begun():
    caller = threading.current_thread()
    begun = []

    def interrupted_in_the_caller(number):
        begun.append(number)
        if threading.current_thread() is caller:
            raise KeyboardInterrupt
        time.sleep(0.05)

    with pytest.raises(KeyboardInterrupt):
        list(map_threads(interrupted_in_the_caller, range(500), 2))
    assert len(begun) < 500


def test_a_result_is_not_kept_once_it_has_been_given():
    results = map_threads(np.zeros, [1, 2, 3, 4], 2)
    first = weakref.ref(next(results))
    for _ in range(3):
        next(results)
    assert first() is None


def test_on_one_core_tasks_stay_on_their_own_thread():
    cores = core_count()
    with on_cores(1):
        assert set(together(*[threading.current_thread] * 20)) == {threading.current_thread()}
    assert core_count() == cores
