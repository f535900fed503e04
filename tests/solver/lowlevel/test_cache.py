"""Where compiled code is kept, and what is never loaded."""

import os
import shutil
from pathlib import Path

import numba
import pytest

from nx_kbiplex.solver.lowlevel import cache

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX permissions")

KEY, CODE = cache.key_for("probe"), b"machine code"


@pytest.fixture
def folders(tmp_path, monkeypatch):
    """The folders in NUMBA_CACHE_DIR, in the package and in the home, none of which exists yet."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "chosen"))
    monkeypatch.setattr(cache, "_SOURCE", tmp_path / "package")
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    touch = Path.touch

    def touch_if_permitted(path, *arguments, **options):  # root may write anywhere
        if not path.parent.stat().st_mode & 0o200:
            raise PermissionError
        touch(path, *arguments, **options)

    monkeypatch.setattr(Path, "touch", touch_if_permitted)
    return cache._folders()


def make_read_only(*folders):
    for folder in folders:
        folder.mkdir(parents=True, exist_ok=True)
        folder.chmod(0o555)


@pytest.mark.parametrize("place", range(3))
def test_code_goes_to_the_first_writable_folder_and_is_read_once_none_is(folders, place):
    make_read_only(*folders[:place])
    assert not cache.holds(KEY) and cache.read(KEY) is None
    assert cache.write(KEY, CODE)
    assert os.listdir(folders[place]) == [KEY]
    make_read_only(*folders)
    assert cache.writable_folder() is None and not cache.write(cache.key_for("other"), CODE)
    assert cache.holds(KEY) and cache.read(KEY) == CODE


def test_a_new_numba_cache_dir_hides_a_writable_cache_but_not_an_image_s(folders, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(numba.config, "CACHE_DIR", "")
        cache.write(KEY, CODE)
    assert cache.read(KEY) is None
    make_read_only(folders[1])
    assert cache.read(KEY) == CODE


@pytest.mark.parametrize("umask", [0o000, 0o002, 0o022])
def test_only_the_owner_can_write_and_anyone_can_read(folders, umask):
    before = os.umask(umask)
    try:
        cache.write(KEY, CODE)
    finally:
        os.umask(before)
    assert [path.stat().st_mode & 0o777 for path in (folders[0], folders[0] / KEY)] == [
        0o755,
        0o644,
    ]


@pytest.mark.parametrize("name", [".", KEY])
@pytest.mark.parametrize("mode", [0o775, 0o757, 0o1777])
def test_what_others_can_write_to_is_not_loaded(folders, name, mode):
    cache.write(KEY, CODE)
    (folders[0] / name).chmod(mode)
    assert cache.read(KEY) is None
    assert cache.write(KEY, b"again") and cache.read(KEY) == b"again"


def test_another_user_s_code_is_loaded_only_if_the_package_is_theirs(folders, monkeypatch):
    cache.write(KEY, CODE)
    owner = os.geteuid() or 1234
    for path in (folders[0], folders[0] / KEY):
        os.chown(path, owner, -1)
    monkeypatch.setattr(os, "geteuid", lambda: owner + 1)
    monkeypatch.setattr(cache, "_package_owner", lambda: owner)
    assert cache.read(KEY) == CODE
    monkeypatch.setattr(cache, "_package_owner", lambda: 0)
    assert cache.read(KEY) is None


def test_windows_trusts_only_the_package_and_the_profile(folders, monkeypatch, tmp_path):
    monkeypatch.setattr(cache, "_IS_WINDOWS", True)
    monkeypatch.setenv("USERPROFILE", str(tmp_path / "home"))
    assert cache.writable_folder() == folders[1]
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "home" / "mine"))
    assert cache.writable_folder().parent == tmp_path / "home" / "mine"


def test_a_damaged_or_renamed_file_is_not_loaded(folders):
    cache.write(KEY, CODE)
    path, other = folders[0] / KEY, cache.key_for("other")
    shutil.copy(path, folders[0] / other)
    assert cache.read(other) is None
    whole = path.read_bytes()
    for damaged in (b"", whole[:-1], whole[:-1] + b"?"):
        path.write_bytes(damaged)
        assert cache.read(KEY) is None


def test_a_failed_write_leaves_nothing(folders, monkeypatch):
    def fail(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr(os, "replace", fail)
    assert not cache.write(KEY, CODE)
    assert os.listdir(folders[0]) == []
