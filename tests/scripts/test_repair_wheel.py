from repair_wheel import copy_all


def test_licence_files_of_one_name_are_all_kept(tmp_path):
    names = ["AMD/Doc/License.txt", "CHOLMOD/Doc/License.txt", "License.txt", "common/GPL-2"]
    files = [tmp_path / "system" / name for name in names]
    for file, name in zip(files, names, strict=True):
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(name)
    copy_all(files + files, tmp_path / "wheel")
    kept = [file.read_text() for file in (tmp_path / "wheel").rglob("*") if file.is_file()]
    assert sorted(kept) == names
    assert (tmp_path / "wheel/GPL-2").exists()
