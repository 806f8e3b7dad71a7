"""``qnet lab`` renews what the reader has not touched, and nothing else."""

from qnetlib.cli import lab, main


def test_edits_survive_an_upgrade_and_the_rest_is_renewed(tmp_path, monkeypatch):
    names = ["notebooks/edited.ipynb", "notebooks/untouched.ipynb", "data/deleted.csv", "data/own"]
    edited, _, deleted, own = paths = [tmp_path / name for name in names]
    own.parent.mkdir()
    own.write_bytes(b"mine")
    monkeypatch.setattr(lab, "_course", lambda: [(name, b"old") for name in names])
    assert lab.copy_course(tmp_path) == (3, 1)
    edited.write_bytes(b"mine")
    deleted.unlink()
    monkeypatch.setattr(lab, "_course", lambda: [(name, b"new") for name in names])
    assert lab.copy_course(tmp_path) == (2, 2)
    assert [path.read_bytes() for path in paths] == [b"mine", b"new", b"new", b"mine"]


def test_a_damaged_record_protects_every_file(tmp_path):
    assert main(["lab", str(tmp_path), "--copy-only"]) == 0
    (tmp_path / lab.RECORD).write_text("[1")
    (sheet := tmp_path / "data" / "line-12x60.csv").write_text("mine")
    assert lab.copy_course(tmp_path) == (0, 1)
    assert sheet.read_text() == "mine"
