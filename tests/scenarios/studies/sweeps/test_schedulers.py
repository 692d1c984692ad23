"""Each scheduler here is the test's own, on 127.0.0.1."""

import json
import shutil
import subprocess

import pytest

import nashgrid as ng
from nashgrid.scenarios.runtime.workers import scheduler

dask = pytest.importorskip("dask")
pytest.importorskip("distributed")

OLD_SCHEDULER = """
import distributed.versions as versions
from distributed import Scheduler
from distributed.cli.dask_scheduler import main

installed = versions.get_package_info
versions.get_package_info = lambda names: installed(names) | {"distributed": "2020.1.0"}

def update_graph(self, **message):
    raise TypeError("an unknown argument")

Scheduler.update_graph = update_graph
main()
"""


def start(study, *options, program=("-m", "distributed.cli.dask_scheduler")):
    file = study.folder / "scheduler.json"
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    options = (*local, "--port", "0", "--scheduler-file", file, *options)
    study.launch(*program, *options, stderr=subprocess.DEVNULL)
    study.wait_for(lambda: file.exists() and file.read_text().strip().endswith("}"))
    return file


@pytest.mark.filterwarnings("ignore::distributed.versions.VersionMismatchWarning")
def test_a_mismatch_of_versions_is_told_from_a_lost_scheduler(study, monkeypatch):
    file = start(study, program=("-c", OLD_SCHEDULER))
    with pytest.raises(ng.InputError, match=r"the scheduler has Dask 2020\.1\.0"):
        study.sweep(1, scheduler=file)
    with ng.workers(scheduler=str(file)) as pool:
        monkeypatch.setattr(scheduler, "CONNECT_SECONDS", 0.2)
        study.processes[0].kill()
        study.processes[0].wait()
        with pytest.raises(ng.InputError, match="is gone"):
            pool.submit(abs, 1).result()


@pytest.mark.parametrize("text", [None, "{", "[]", "{}"])
def test_a_scheduler_file_with_no_address_is_explained(study, monkeypatch, text):
    monkeypatch.setattr(scheduler, "CONNECT_SECONDS", 0)
    if text:
        (study.folder / "s.json").write_text(text)
    with pytest.raises(ng.InputError, match=r"scheduler file .* cannot be read"):
        study.sweep(1, scheduler=study.folder / "s.json")


def certificate(path):
    """One file with a key and a certificate that it signs itself."""
    request = "openssl req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=test -keyout - -out -"
    path.write_bytes(subprocess.run(request.split(), capture_output=True, check=True).stdout)
    return str(path)


@pytest.mark.skipif(not shutil.which("openssl"), reason="it makes the certificates")
@pytest.mark.filterwarnings("ignore::ResourceWarning")  # Dask leaves a refused socket open
def test_each_fault_of_tls_is_named(study, monkeypatch):
    right, wrong = (certificate(study.folder / name) for name in ("right.pem", "wrong.pem"))
    file = start(study, "--tls-ca-file", right, "--tls-cert", right, "--protocol", "tls")
    address = json.loads(file.read_text())["address"]

    def connect(authority=None, own=None, at=address):
        files = {"ca-file": authority, "client.cert": own}
        with (
            dask.config.set({f"distributed.comm.tls.{key}": x for key, x in files.items()}),
            ng.workers(scheduler=at) as pool,
        ):
            return pool.size

    assert connect(right, right) == 0
    monkeypatch.setattr(scheduler, "CONNECT_SECONDS", 1)
    for arguments, message in {
        (): "needs TLS certificates",
        (right, right + "x"): "certificates cannot be read",
        (wrong, right): "certificates are wrong",
        (right, wrong): "certificates",
        (None, None, address.replace("tls", "tcp")): "If it uses TLS",
    }.items():
        with pytest.raises(ng.InputError, match=message):
            connect(*arguments)
