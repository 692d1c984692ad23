import os
import signal
import subprocess
import sys

import pandas as pd
import psutil
import pytest

import nashgrid as ng
from nashgrid.scenarios.runtime.plugins import own_code
from nashgrid.scenarios.studies.sweeps.fingerprint import digest

# A shell's background job ignores Ctrl-C, and so would a command that the tests start from one.
NASHGRID = """
import signal
from nashgrid.cli import main
signal.signal(signal.SIGINT, signal.default_int_handler)
main()
"""


def interrupt_at(count):
    def progress(now):
        if now.done == count:
            raise KeyboardInterrupt

    return progress


def test_an_interrupted_sweep_shows_its_rows_and_carries_on(study):
    with pytest.raises(KeyboardInterrupt):
        study.sweep(4, progress=interrupt_at(2))
    assert list(pd.read_csv(study.out / "sweep.csv").mean_price) == study.prices(2)
    assert not (study.out / "summary.json").exists()
    assert study.sweep(4).resumed == 2
    assert study.tags() == [0, 1, 2, 3]
    assert list(pd.read_csv(study.out / "sweep.csv").mean_price) == study.prices(4)


@pytest.mark.parametrize("tail", [b"", b"\0\0\0\0", b"\xff\xfe"])
def test_a_half_written_record_costs_only_its_own_point(study, tail):
    study.sweep(3)
    journal = study.out / "points.jsonl"
    journal.write_bytes(journal.read_bytes()[:-40] + tail)
    assert list(study.sweep(3).table.mean_price) == study.prices(3)
    assert study.sweep(3).resumed == 3
    assert study.tags() == [0, 1, 2, 2]


@pytest.mark.parametrize("length", [0, 9, 60])
def test_a_half_written_first_line_is_a_fresh_start(study, length):
    study.sweep(1)
    journal = study.out / "points.jsonl"
    journal.write_bytes(journal.read_bytes()[:length])
    assert list(study.sweep(2).table.mean_price) == study.prices(2)


def test_other_values_for_the_same_keys_reuse_what_they_can(study):
    study.sweep(3)
    result = ng.sweep(study.case(), {"firms.plant.tag": [4, 2.0]}, out=study.out, method="auto")
    assert list(result.table.mean_price) == pytest.approx([57, 56])
    assert study.tags() == [0, 1, 2, 4]


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize(
    ("file", "old", "new", "named"),
    [
        ("market.toml", "cost = 10", "cost = 12", "firms.plant"),
        ("series.csv", "100", "102", "series.top"),
        ("watched.py", "return 0.0", "return 2.0", "the code of the type watched"),
    ],
)
def test_a_change_is_named_and_never_mixed_in(study, file, old, new, named):
    (study.folder / "series.csv").write_text("top\n100\n")
    edit(study.file, "intercept = 100", 'intercept = "top"')
    edit(study.file, "[nodes", 'series = "series.csv"\n[nodes')
    study.sweep(2)
    before = {path: path.read_bytes() for path in study.out.iterdir()}
    edit(study.folder / file, old, new)
    with pytest.raises(ng.InputError, match=f"changed: {named}\\. .*--restart"):
        study.sweep(3)
    assert {path: path.read_bytes() for path in study.out.iterdir()} == before
    assert list(study.sweep(2, restart=True).table.mean_price) == pytest.approx([56, 56.5])


def test_comments_and_spelling_of_numbers_are_no_change(study):
    study.sweep(2)
    edit(study.file, "cost = 10", "cost = 10.0  # from the annual report")
    assert study.sweep(2).resumed == 2


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"tolerance": 1e-5}, "the option tolerance"),
        ({"reduce": 0.5}, "the option reduce"),
        ({"seed": 1}, "the wind's seed"),
        ({"vary": {"firms.gas.cost": [1]}}, "the keys that vary"),
        ({"figures": lambda result: {}}, "the function for figures"),
    ],
)
def test_changed_options_are_refused(windy, tmp_path, change, named):
    ng.sweep(windy, draws=1, out=tmp_path)
    with pytest.raises(ng.InputError, match=named):
        ng.sweep(windy, draws=1, out=tmp_path, **change)


def test_a_table_among_the_values_counts_by_its_content(study):
    (table := study.folder / "dry.csv").write_text("top\n100\n")
    vary = {"series": ["dry.csv", "absent.csv"], "nodes.town.intercept": ["top"]}
    assert list(ng.sweep(study.case(), vary, out=study.out).table.status) == ["ok", "invalid"]
    table.write_text("top\n90\n")
    with pytest.raises(ng.InputError, match=r"the table dry\.csv"):
        ng.sweep(study.case(), vary, out=study.out)


def test_code_counts_by_all_that_it_uses():
    source = """
from pydantic import Field
RATE, KINDS = 2, {"a", "b"}
def helper(x, power=1): return RATE * x**power
class Own(ng.WindFirm):
    water: float = 5
    depth: float = Field(7)
    @property
    def worth(self): return [helper(1) for kind in KINDS]
"""

    def of(text):
        exec(text, names := {"__name__": "__main__", "ng": ng})
        return digest(names["Own"])

    edits = [("2,", "3,"), ('"b"', '"c"'), ("power=1", "power=2"), ("RATE *", "RATE +")]
    edits += [("Field(7)", "Field(8)")]
    edits += [("= 5", "= 6"), ("WindFirm", "ClassicalFirm"), ("helper(1)", "helper(2)")]
    assert len({of(source), *(of(source.replace(*each)) for each in edits)}) == len(edits) + 1
    assert of(source) == of(f"# a comment\n\nunused = 1{source}")


@pytest.mark.parametrize("name", ["points.jsonl", "sweep.csv"])
def test_a_users_own_file_is_never_replaced(study, name):
    study.out.mkdir()
    (study.out / name).write_text("mine\n")
    with pytest.raises(ng.InputError, match=name):
        study.sweep(1, restart=True)
    assert (study.out / name).read_text() == "mine\n"


def test_two_sweeps_cannot_share_a_folder(study):
    with pytest.raises(ng.InputError, match="Another sweep is running"):
        study.sweep(1, progress=lambda now: study.sweep(1))


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.skipif(sys.platform == "win32", reason="it sends POSIX signals")
@pytest.mark.parametrize("how", ["ctrl-c", "kill"])
def test_a_stopped_command_leaves_no_process_and_repeats_no_point(study, how):
    holds = [study.order("hold-4"), study.order("hold-5")]
    arguments = ["-c", NASHGRID, *study.arguments(8, "--jobs", "2")]
    command = study.launch(*arguments, stderr=subprocess.PIPE, start_new_session=True)
    study.wait_for(lambda: study.saved() == 4 and len(study.tags()) == 6)
    children = psutil.Process(command.pid).children(recursive=True)
    if how == "kill":
        command.kill()
    else:
        os.killpg(command.pid, signal.SIGINT)  # as a terminal does
    study.wait_for(lambda: all(map(has_ended, children)))
    errors = command.communicate()[1].decode()
    assert len(children) == 2 and "Traceback" not in errors
    if how == "ctrl-c":
        assert command.returncode == 130 and "4 of 8 points are saved" in errors
    for hold in holds:
        hold.unlink()
    assert list(study.sweep(8).table.mean_price) == study.prices(8)
    assert study.tags() == [0, 1, 2, 3, 4, 4, 5, 5, 6, 7]


def test_a_checkout_has_its_own_version_whatever_is_installed(tmp_path, monkeypatch):
    (project := tmp_path / "pyproject.toml").write_text('[project]\nname="nashgrid"\nversion="9.1"')
    monkeypatch.setattr(own_code, "PROJECT", project)
    assert own_code.our_version.__wrapped__() == "9.1"
