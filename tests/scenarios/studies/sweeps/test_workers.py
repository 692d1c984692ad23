import json
import os
import socket
import subprocess
import sys
import threading

import numpy as np
import pandas as pd
import psutil
import pytest

import nashgrid as ng
from nashgrid.scenarios.runtime.workers import parcels, processes, scheduler

SCRIPT = """
from __future__ import annotations
import threading
import nashgrid as ng
from fuel import surcharge

class Taxed(ng.ClassicalFirm):
    tax: ng.Series = 0.0

    def costs(self, schedule):
        return (self.cost + self.tax + surcharge()) * schedule["output"]

print("the script runs")
threading.Thread(target=threading.Event().wait, daemon=True).start()  # as in a notebook
town = {"demand": "linear", "intercept": 100, "slope": 1}
plant = {"type": "taxed", "node": "town", "capacity": 100}
case = ng.build_case({"nodes": {"town": town}, "firms": {"plant": plant}}, firm_types=[Taxed])
with ng.workers(1) as pool:
    price = pool.submit(ng.solve, case.with_values({"firms.plant.tax": 6})).result().price
print(round(price.item(), 4))
"""


def test_results_do_not_depend_on_the_number_of_workers(windy):
    study = {"vary": {"firms.store.energy": [-1, 0, 20]}, "draws": 2}
    one, three = (ng.sweep(windy, **study, jobs=jobs).table for jobs in (1, 3))
    assert list(one.status) == ["invalid"] * 2 + ["ok"] * 4
    pd.testing.assert_frame_equal(
        one.drop(columns="solve_seconds"), three.drop(columns="solve_seconds"), check_exact=True
    )


def test_workers_share_out_the_scenarios_of_a_long_case(study):
    levies = {"low": 0, "high": 20}
    values = {"steps": 400, "scenarios": dict.fromkeys(levies, 0.5), "firms.plant.levy": levies}
    with ng.workers(2) as pool:
        result = ng.solve(study.case(values), executor=pool)
    _, places, threads = map(set, zip(*study.starts(), strict=True))
    places.discard(os.getpid())  # which asks the firm whether its scenarios are linked
    assert len(places) == 2 and threads == {1}
    assert not any(map(psutil.pid_exists, places))
    np.testing.assert_allclose(result.price[:, 0].T, [[55, 65]] * 400)


def test_a_script_needs_no_guard_and_its_classes_reach_a_fresh_worker(study):
    (study.folder / "fuel.py").write_text("def surcharge():\n    return 4\n")
    (script := study.folder / "script.py").write_text(SCRIPT)
    command = study.launch(script, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert command.communicate()[0] == "the script runs\n55.0\n"


def test_a_point_that_kills_its_workers_is_a_row_and_is_tried_again_next_time(study, monkeypatch):
    monkeypatch.setattr(processes, "ATTEMPTS", 1)
    order = study.order("die-1")
    table = study.sweep(4, jobs=2).table
    assert list(table.status) == ["ok", "lost", "ok", "ok"] and "died" in table.reason[1]
    order.unlink()
    assert list(study.sweep(4).table.mean_price) == study.prices(4)
    assert study.tags() == [0, 1, 1, 1, 2, 3]


def test_a_killed_process_is_replaced_and_only_its_own_call_is_repeated(study):
    holds = [study.order("hold-0"), study.order("hold-1")]

    def kill_the_worker_of_point_0(now):
        if holds and len(study.tags()) == 2:
            psutil.Process(min(study.starts())[1]).kill()
            study.wait_for(lambda: len(study.tags()) == 3)
            while holds:
                holds.pop().unlink()

    result = study.sweep(3, jobs=2, progress=kill_the_worker_of_point_0)
    assert list(result.table.mean_price) == study.prices(3)
    assert study.tags() == [0, 0, 1, 2]


def test_code_that_cannot_travel_is_explained():
    lock = threading.Lock()
    with pytest.raises(ng.InputError, match=r"cannot be sent.*lock"):
        parcels.pack(lambda: lock, ())


def test_a_worker_of_another_version_is_refused(monkeypatch):
    parcel = parcels.pack(abs, (-1,))
    monkeypatch.setattr(parcels, "our_version", lambda: "0.0.1")
    with pytest.raises(ng.InputError, match=r"a worker has 0\.0\.1"):
        parcels.unpack(parcels.answer(parcel))


def test_without_dask_the_extra_is_named(study, monkeypatch, closed_address):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ng.InputError, match=r"nashgrid\[cluster\]"):
        study.sweep(1, scheduler=closed_address)


def test_a_malformed_address_is_explained(study, closed_address):
    pytest.importorskip("distributed")
    with pytest.raises(ng.InputError, match="unknown address scheme"):
        study.sweep(1, scheduler=closed_address.replace("tcp", "tpc"))


def test_a_server_that_is_no_scheduler_is_given_up_on(study, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(scheduler, "CONNECT_SECONDS", 0.1)
    with (
        socket.create_server(("127.0.0.1", 0)) as silent,
        pytest.raises(ng.InputError, match="No Dask"),
    ):
        study.sweep(1, scheduler=f"127.0.0.1:{silent.getsockname()[1]}")


def test_an_unreachable_scheduler_is_explained_and_discards_nothing(
    study, monkeypatch, closed_address
):
    pytest.importorskip("distributed")
    monkeypatch.setattr(scheduler, "CONNECT_SECONDS", 0.2)
    study.sweep(1)
    with pytest.raises(ng.InputError, match=f"No Dask scheduler answers at {closed_address}"):
        study.sweep(1, scheduler=closed_address, restart=True)
    assert study.saved() == 1


def test_a_dask_cluster_outlives_a_worker_that_is_killed_midway(study, duopoly, tmp_path_factory):
    pytest.importorskip("distributed")
    away = tmp_path_factory.mktemp("cluster")  # where the plugin is not
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    dask = (*local, "--scheduler-file", away / "address.json")
    quiet = {"cwd": away, "stderr": subprocess.DEVNULL}
    study.launch("-m", "distributed.cli.dask_scheduler", *dask, "--port", "0", **quiet)
    alone = ("--no-nanny", "--nthreads", "1", "--local-directory", away)
    workers = [
        study.launch("-m", "distributed.cli.dask_worker", *dask, *alone, **quiet) for _ in "ab"
    ]
    file = away / "address.json"
    study.wait_for(lambda: file.exists() and file.read_text().strip().endswith("}"))
    address = json.loads(file.read_text())["address"]
    with ng.workers(scheduler=address) as pool:
        study.wait_for(lambda: pool.size == 2)
    hold = study.order("hold-5")

    def kill_the_worker_of_point_5(now):
        held = [place for tag, place, _ in study.starts() if tag == 5]
        if held and hold.exists() and now.done >= 5 and len(study.tags()) == now.done + 1:
            (victim,) = (worker for worker in workers if worker.pid == held[0])
            victim.kill()
            victim.wait()
            hold.unlink()

    result = study.sweep(12, scheduler=address, progress=kill_the_worker_of_point_5)
    assert list(result.table.mean_price) == study.prices(12)
    assert study.tags() == sorted([*range(12), 5])
    assert {start[1:] for start in study.starts()} == {(worker.pid, 1) for worker in workers}
    case = duopoly.with_values({"uncertainty": {"firms.*.cost": {"factor": [0.5, 2]}}})
    assert ng.solve(case, ranges=4, scheduler=address).draws.equals(ng.solve(case, ranges=4).draws)


def test_a_fresh_worker_is_told_to_use_one_thread_on_macos_too():
    stop = threading.Event()
    threading.Thread(target=stop.wait).start()  # with another thread, workers are not forked
    try:
        with ng.workers(1) as pool:
            assert pool.submit(os.getenv, "VECLIB_MAXIMUM_THREADS").result() == "1"
    finally:
        stop.set()


def test_a_forked_worker_keeps_the_solver_to_one_thread(monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS")
    parcels._use_one_thread.cache_clear()  # other tests answer calls in this process
    with ng.workers(1) as pool:
        assert pool.submit(os.getenv, "OMP_NUM_THREADS").result() == "1"
