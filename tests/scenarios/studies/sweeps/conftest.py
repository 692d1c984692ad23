import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

import nashgrid as ng

CASE = """
name = "watched"
[nodes.town]
demand = "linear"
intercept = 100
slope = 1

[firms.plant]
type = "watched"
node = "town"
capacity = 1000
cost = 10
folder = '{folder}'
"""


class Study:
    """A monopoly in a folder of its own. Its price at tag N is 55 + N / 2."""

    def __init__(self, folder):
        self.folder, self.out = folder, folder / "out"
        self.file, self.plugin = folder / "market.toml", folder / "watched.py"
        shutil.copy(Path(__file__).with_name("watched.py"), self.plugin)
        self.file.write_text(CASE.format(folder=folder))
        (folder / "starts").touch()
        self.processes = []

    def case(self, values=None):
        return ng.load_case(self.file, values, ng.load_plugin(self.plugin))

    def sweep(self, count, **options):
        return ng.sweep(self.case(), {"firms.plant.tag": range(count)}, out=self.out, **options)

    def arguments(self, count, *more):
        vary = f"firms.plant.tag=0:{count - 1}:1"
        files = (self.file, "--plugin", self.plugin, "--out", self.out)
        return ["sweep", *map(str, files), "--vary", vary, "--no-report", *more]

    def launch(self, *arguments, **options):
        self.processes.append(subprocess.Popen([sys.executable, *arguments], **options))
        return self.processes[-1]

    def order(self, what):
        (path := self.folder / what).touch()
        return path

    def starts(self):
        """The tag, process and number of BLAS threads of each solve that has begun."""
        lines = (self.folder / "starts").read_text().splitlines()
        return [tuple(map(int, line.split())) for line in lines]

    def tags(self):
        return sorted(tag for tag, _, _ in self.starts())

    def saved(self):
        journal = self.out / "points.jsonl"
        return journal.read_bytes().count(b"\n") - 1 if journal.exists() else 0

    @staticmethod
    def prices(count):
        return pytest.approx([55 + tag / 2 for tag in range(count)])

    @staticmethod
    def wait_for(condition):
        deadline = time.monotonic() + 120
        while not (value := condition()):
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.02)
        return value


@pytest.fixture
def study(tmp_path):
    study = Study(tmp_path)
    yield study
    for process in study.processes:
        with process:
            process.kill()


@pytest.fixture
def closed_address():
    """A port of our own, at which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"tcp://127.0.0.1:{held.getsockname()[1]}"


@pytest.fixture
def duopoly():
    """Cournot's: the price is a third of 100 and the two costs."""
    plant = {"type": "classical", "node": "town", "capacity": 1000}
    return ng.build_case(
        {
            "nodes": {"town": {"demand": "linear", "intercept": 100, "slope": 1}},
            "firms": {"gas_a": plant | {"cost": 10}, "gas_b": plant | {"cost": 20}},
        }
    )


@pytest.fixture
def windy():
    return ng.build_case(
        {
            "scenarios": {"calm": 0.5, "windy": 0.5},
            "nodes": {"town": {"demand": "linear", "intercept": [100, 300], "slope": 1}},
            "firms": {
                "gas": {"type": "classical", "node": "town", "capacity": 60, "cost": 20},
                "farm": {
                    "type": "wind",
                    "node": "town",
                    "capacity": 50,
                    "availability": {"calm": [0.3, 0.1], "windy": [0.3, 0.6]},
                },
                "store": {"type": "storage", "node": "town", "candidate": True, "conduct": 0},
            },
        }
    )
