"""What a killed run leaves is cleared, and what a live one is writing is not."""

import shutil

from nashgrid.scenarios.runtime.saving.output import staged


def test_the_next_run_clears_only_what_is_abandoned(tmp_path):
    mine = tmp_path / ".nashgrid-notes"
    mine.mkdir()
    with staged(tmp_path) as live:
        (live / "a.csv").write_text("a")
        killed = shutil.copytree(live.parent, tmp_path / ".nashgrid-0123456789ab")
        with staged(tmp_path, keep=True):
            assert not killed.exists()
    assert (tmp_path / "a.csv").read_text() == "a"
    assert [path for path in tmp_path.iterdir() if path.is_dir()] == [mine]
