"""Writing a file whole or not at all."""

import os

import pytest

from ucurve._utils import files


@pytest.mark.parametrize(("refusals", "content"), [(3, b"new"), (99, b"old")])
def test_a_save_waits_for_a_reader_on_windows(tmp_path, monkeypatch, refusals, content):
    path, replace, pauses = tmp_path / "saved", os.replace, []
    path.write_bytes(b"old")

    def refusing(source, target):
        if len(pauses) < refusals:
            raise PermissionError(13, "The file is in use")
        replace(source, target)

    monkeypatch.setattr(os, "replace", refusing)
    monkeypatch.setattr(files.time, "sleep", pauses.append)
    if content == b"new":
        files.write_atomically(path, b"new")
    else:
        with pytest.raises(PermissionError, match="saved"):
            files.write_atomically(path, b"new")
    assert path.read_bytes() == content and os.listdir(tmp_path) == ["saved"]
    assert sum(pauses) < 2
