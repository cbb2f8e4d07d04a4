import errno
import os
import stat

import pytest
from case_samples import VILLAGE

from restorekit import load_case
from restorekit.case.files import write_file

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX links and permissions")


def test_a_file_is_written_as_given_in_a_new_folder(tmp_path):
    assert write_file(tmp_path / "a" / "b.txt", "é\r\n\n").read_bytes() == b"\xc3\xa9\r\n\n"
    assert os.listdir(tmp_path / "a") == ["b.txt"]


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    assert write_file("~/a.txt", b"x") == tmp_path / "a.txt"
    assert VILLAGE.save("~/village") == tmp_path / "village"
    assert load_case("~/village") == VILLAGE


@pytest.mark.parametrize("step", ["fsync", "replace"])
def test_a_failure_keeps_the_earlier_file_and_names_the_users_path(tmp_path, monkeypatch, step):
    def full_disk(*args):
        raise OSError(errno.ENOSPC, "No space left on device", str(args[0]))

    path = write_file(tmp_path / "report.html", "earlier")
    monkeypatch.setattr(os, step, full_disk)
    for target, write in [(path, lambda p: write_file(p, "later")), (tmp_path / "village", VILLAGE.save)]:
        with pytest.raises(OSError, match="No space") as caught:
            write(target)
        assert caught.value.filename == str(target)
    assert os.listdir(tmp_path) == ["report.html"] and path.read_text() == "earlier"


def test_what_is_in_the_way_is_named(tmp_path):
    path = write_file(tmp_path / "a.txt", "mine")
    with pytest.raises(FileExistsError, match="a.txt exists"):
        write_file(path, "other", overwrite=False)
    with pytest.raises(IsADirectoryError, match="is a folder"):
        write_file(tmp_path, "other")
    with pytest.raises(NotADirectoryError, match="b.txt"):
        write_file(path / "b.txt", "other")
    assert path.read_text() == "mine"


@posix_only
def test_a_replaced_file_keeps_its_links_and_permissions(tmp_path):
    path = write_file(tmp_path / "a.txt", "earlier")
    path.chmod(0o640)
    (tmp_path / "link").symlink_to(path)
    assert write_file(tmp_path / "link", "later").is_symlink()
    assert path.read_text() == "later" and stat.S_IMODE(path.stat().st_mode) == 0o640
