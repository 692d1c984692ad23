"""A long case's batches run on several threads, which change nothing in the result."""

import threading

import pytest

import nashgrid as ng
from benchmarks.markets import large_market
from nashgrid.market import threads


def solved_on(monkeypatch, cores):
    monkeypatch.setattr(threads, "LONG", 0)
    monkeypatch.setattr(threads, "_cores", lambda: cores)
    used = set()
    result = ng.solve(large_market(301, 2), progress=lambda _: used.add(threading.get_ident()))
    return result, used


def test_prices_do_not_depend_on_the_number_of_threads(monkeypatch):
    (alone, one), (shared, several) = (solved_on(monkeypatch, cores) for cores in (1, 4))
    assert (len(one), len(several)) == (1, 3)
    assert (alone.price == shared.price).all()


def test_no_more_batches_run_together_than_memory_holds(monkeypatch):
    monkeypatch.setenv("NASHGRID_MEMORY_GB", "0.1")
    assert len(solved_on(monkeypatch, 4)[1]) == 1


def test_an_interruption_in_one_thread_ends_the_solve(monkeypatch):
    monkeypatch.setattr(threads, "LONG", 0)
    monkeypatch.setattr(threads, "_cores", lambda: 2)

    def stop(_):
        raise TimeoutError

    before = threading.active_count()
    with pytest.raises(TimeoutError):
        ng.solve(large_market(301, 2), progress=stop)
    assert threading.active_count() == before
