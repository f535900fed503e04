"""Which differences between a client's code and a worker's make them incompatible."""

import pytest

from nx_kbiplex._search.dask.version import BUILD
from tests.support.checkout import copy_source, output_of

PRINT_BUILD = "from nx_kbiplex._search.dask.version import BUILD; print(BUILD)"


def test_a_clone_with_other_line_ends_is_the_same_build(tmp_path):
    copy_source(tmp_path)
    for path in tmp_path.rglob("*.py"):
        text = path.read_text(encoding="utf-8")
        path.write_text(
            text, encoding="utf-8", newline="\n" if b"\r" in path.read_bytes() else "\r\n"
        )
    assert output_of(PRINT_BUILD, tmp_path) == BUILD


@pytest.mark.parametrize(
    ("file", "matters"),
    [
        ("solver/driver/tasks.py", True),
        ("nx_kbiplex/_search/dask/messages.py", True),
        ("nx_kbiplex/_search/dask/worker_loop.py", True),
        ("nx_kbiplex/_cli/flags.py", False),
    ],
)
def test_an_edit_to_the_solver_or_the_protocol_is_another_build(tmp_path, file, matters):
    copy_source(tmp_path)
    with open(tmp_path / file, "a", encoding="utf-8") as source:
        source.write("EDITED = True\n")
    assert (output_of(PRINT_BUILD, tmp_path) != BUILD) == matters
