import csv
import errno
from pathlib import Path

import pytest

from signsub.errors import StoreError
from signsub.publish.files import read_table, remove_table, study_names, write_file, write_lines
from tests.publish.made_up import row, write


@pytest.mark.parametrize("labels", [["NA", "None", "nan"], ["007", "1e5"]])
def test_labels_stay_text(tmp_path, labels):
    assert read_table(write(tmp_path, s=[row(method=label) for label in labels]), "s")["method"].tolist() == labels


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: "", "damaged"),
        (lambda text: text[:-20], "cut short"),
        (lambda text: text.splitlines()[0], "cut short"),
        (lambda text: text.replace("status", "state"), "lacks the column status"),
        (lambda text: text.replace(",1\n", ",3\n"), "Upgrade"),
    ],
)
def test_a_bad_table_is_named(tmp_path, spoil, message):
    path = write(tmp_path, s=[row(), row()]) / "tables/s.csv"
    path.write_text(spoil(path.read_text()))
    with pytest.raises(StoreError, match=rf"s\.csv.*{message}"):
        read_table(tmp_path, "s")


def test_derived_tables_are_not_studies(tmp_path):
    write(tmp_path, **{name: [row()] for name in ("b", "a", "a.bins", "costs", "claims", "efficiency")})
    assert study_names(tmp_path) == ["a", "b"]


def test_only_a_table_of_ours_is_removed(tmp_path):
    write(tmp_path, **{"a.bins": [row()]})
    (tmp_path / "tables/b.bins.csv").write_text("method,count\nmine,3\n")
    for name in ("a.bins", "b.bins", "c.bins"):
        remove_table(tmp_path, name)
    assert [path.name for path in (tmp_path / "tables").iterdir()] == ["b.bins.csv"]


def test_a_full_disk_leaves_the_old_file(tmp_path, monkeypatch):
    def fill_the_disk(path, content):
        path.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    write_file(tmp_path / "page", "old")
    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    with pytest.raises(StoreError, match="No space left"):
        write_file(tmp_path / "page", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("label", ["=1+1", "+ gated", "-2+3", "-1", "@sum", "'=quoted", "＝1", "\u200b=1"])
def test_a_spreadsheet_takes_no_label_for_a_formula(tmp_path, label):
    write_lines(tmp_path, "s", ["method", "own_key", "mu", "status"], [[label, "=A1", -0.5, "ok"]])
    [_, cells] = csv.reader((tmp_path / "tables/s.csv").read_text().splitlines())
    assert cells == [f"'{label}", "'=A1", "-0.5", "ok", "2"]
    assert read_table(tmp_path, "s").iloc[0].tolist() == [label, "=A1", -0.5, "ok", 2]


def test_a_table_that_needs_no_apostrophe_keeps_the_first_format(tmp_path):
    write_lines(tmp_path, "s", ["method", "mu"], [["a + b", -1e-05]])
    assert (tmp_path / "tables/s.csv").read_text() == "method,mu,format_version\na + b,-1e-05,1\n"
