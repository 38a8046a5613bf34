import os

from aemjax import cli


def test_the_cache_drops_the_code_that_has_gone_unused_longest(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "environ", {"XDG_CACHE_HOME": str(tmp_path)})
    monkeypatch.setattr(cli, "_MOST_COMPILED_CODE", 250)
    (folder := tmp_path / "aemjax").mkdir()
    for name, used in {"old-cache": 1, "new-cache": 3, "middle-cache": 2, "other": 0}.items():
        (folder / name).write_bytes(bytes(100))
        os.utime(folder / name, (used, 0))
    assert cli.main(["--version"]) == 0
    assert sorted(path.name for path in folder.iterdir()) == ["middle-cache", "new-cache", "other"]
    assert os.environ["JAX_COMPILATION_CACHE_DIR"] == str(folder)
