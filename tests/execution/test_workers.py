import os
import time

import pytest

import peakturn as pt
from peakturn.execution.cluster import Lost
from peakturn.execution.workers import spread, worker_pool


@pytest.mark.slow
def test_results_come_in_order_however_the_work_ends():
    def first_is_slow(n):
        time.sleep(0.3 * (n == 0))
        return n * n

    assert spread(first_is_slow, range(5), 2) == [0, 1, 4, 9, 16]


@pytest.mark.slow
def test_work_that_always_kills_its_worker_fails_alone():
    with worker_pool(2) as work_on:
        results = dict(work_on(lambda n: os._exit(9) if n == 1 else n, range(4)))
    assert isinstance(results.pop(1), Lost)
    assert results == {0: 0, 2: 2, 3: 3}


@pytest.mark.parametrize("workers", [0, 1.5, "2"])
def test_workers_are_a_whole_number(workers):
    with pytest.raises(pt.InputError, match="at least 1"):
        pt.run(workers=workers)
