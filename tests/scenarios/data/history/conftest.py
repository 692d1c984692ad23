"""Writes a history to a file."""

import pytest


@pytest.fixture
def write(tmp_path):
    def written(header, lines, name=None):
        path = tmp_path / (name or f"{len(list(tmp_path.iterdir()))}.csv")
        path.write_text("\n".join([header, *lines]) + "\n", encoding="utf-8")
        return path

    return written
