"""What one request does for all, and what it does not hold up."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor

from trialflow.interfaces.web.service import Limits, Service
from trialflow.interfaces.web.snapshot import LiveResults


def test_of_many_who_ask_at_once_one_reads_the_records(tmp_path):
    service, readers, together = Service(tmp_path, Limits(), print, None), [], threading.Barrier(8)
    service.trail.append("something", "ada")
    os.utime(service.trail.path, (0, 0))

    def read():
        readers.append(threading.get_ident())
        return service.trail.entries()

    def ask(_):
        together.wait()
        return len(service.remembered(tmp_path, ("entries",), read))

    with ThreadPoolExecutor(8) as pool:
        assert (list(pool.map(ask, range(8))), len(readers)) == ([1] * 8, 1)
    service.trail.append("something else", "ada")
    assert len(service.remembered(tmp_path, ("entries",), read)) == 2


def test_no_request_waits_for_the_check_of_runs_or_for_labs_that_it_does_not_show(tmp_path):
    results = LiveResults(tmp_path)
    snapshot = results.now()
    with ThreadPoolExecutor() as pool, results._lock, snapshot._loading["labs"]:
        assert pool.submit(lambda: results.now().rows("FROM {studies}")).result(60) == []
