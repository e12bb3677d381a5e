from heston_lib.cli import main


def test_a_second_copy_restores_what_is_missing_and_keeps_edits(tmp_path, capsys):
    assert main(["book", str(tmp_path / "my book"), "--no-build"]) == 0
    edited, lost, linked = sorted((tmp_path / "my book/chapters").glob("*.ipynb"))[:3]
    original = lost.read_bytes()
    edited.write_text("mine")
    lost.unlink()
    linked.unlink()
    linked.symlink_to(tmp_path / "elsewhere")
    capsys.readouterr()

    assert main(["book", str(tmp_path / "my book"), "--no-build"]) == 0
    assert (edited.read_text(), lost.read_bytes()) == ("mine", original)
    assert not (tmp_path / "elsewhere").exists()
    kept = [f"Kept your chapters/{path.name}" for path in (edited, linked)]
    assert capsys.readouterr().out.splitlines()[1:] == kept


def test_a_file_in_the_folders_place_is_one_line(tmp_path, capsys):
    (tmp_path / "taken").write_text("mine")
    assert main(["book", str(tmp_path / "taken"), "--no-build"]) == 2
    assert capsys.readouterr().err.count("\n") == 1
