import importlib
import sys
from pathlib import Path

import pytest

from epilever.common.errors import InputError, choose, whole_number
from epilever.common.files import whole_file, whole_folder


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path):
    target = tmp_path / "out.csv"
    target.write_text("old")
    with pytest.raises(KeyboardInterrupt), whole_file(target) as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    with pytest.raises(KeyboardInterrupt), whole_folder(tmp_path / "folder") as draft:
        (draft / "half").write_text("half")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_path_that_cannot_be_written_is_bad_input(tmp_path):
    (tmp_path / "file").touch()
    with (
        pytest.raises(InputError, match="Cannot write"),
        whole_file(tmp_path / "file/out") as draft,
    ):
        draft.touch()


def test_names_match_whatever_their_case_accents_and_dashes():
    assert choose("ILE DE FRANCE", ["Île-de-France"], "region") == "Île-de-France"
    assert choose("70–79", ["60-69", "70-79"], "group") == "70-79"


@pytest.mark.parametrize("value", [True, None, "many", 1.5, -1, float("inf"), 10**400])
def test_what_is_not_a_count_is_refused(value):
    with pytest.raises(InputError, match="days must be"):
        whole_number(value, "days")


def test_a_cached_kernel_is_renewed_when_one_that_it_calls_changes(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    head = "from epilever.common.compiled import compiled\n"
    (tmp_path / "outer.py").write_text(
        f"{head}from inner import inner\n@compiled\ndef outer():\n    return inner()\n"
    )
    for value in (1, 2):
        (tmp_path / "inner.py").write_text(f"{head}@compiled\ndef inner():\n    return {value}\n")
        importlib.invalidate_caches()
        importlib.import_module("epilever.common.compiled")._digest.cache_clear()
        assert importlib.import_module("outer").outer() == value
        del sys.modules["inner"], sys.modules["outer"]


def test_the_current_folder_is_filled_and_not_replaced(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with whole_folder(".") as draft:
        (draft / "part").write_text("whole")
    assert Path("part").read_text() == "whole"
