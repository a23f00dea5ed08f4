import io
import json
import shlex
from importlib import resources
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import emcore
from emcore.cli import main
from tests.samples import correlated

FAITHFUL = str(resources.files("emcore.examples") / "faithful.csv")


@pytest.fixture
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    correlated(40)[1].round(3).rename(columns={"x3": "log P"}).to_csv("my table.csv", index=False)
    return "my table.csv"


def test_impute_prints_csv_and_notes_apart(table, capsys):
    assert main(["impute", table]) == 0
    out, err = capsys.readouterr()
    printed, fit = pd.read_csv(io.StringIO(out)), emcore.impute(emcore.read_table(table))
    assert (printed.iloc[:, :4] - fit.completed).abs().max(axis=None) < 0.06
    assert printed["imputed cells"].notna().equals(fit.imputed.any(axis=1))
    assert err.startswith("note: ")


@pytest.mark.parametrize(
    "arguments",
    [
        [
            "impute",
            "--model=t",
            "--seed=3",
            "--level=0.8",
            "--role=x1=predictor",
            "--range=log P=-0.5:",
            "--gap-code=-999",
        ],
        ["mixture", "--column=log P", "--start=-1,1", "--seed=2"],
    ],
)
def test_the_workbook_holds_the_command_that_reproduces_it(table, arguments):
    def sheets(path):
        return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path)}

    assert main([*arguments, table, "-o", "first.xlsx"]) == 0
    command = shlex.split(dict(sheets("first.xlsx")["Settings"])["Command"])
    assert main(command[1:]) == 0
    assert sheets(command[-1]) == sheets("first.xlsx")


def test_multiple_imputation(table):
    assert main(["impute", table, "--multiple", "2", "-o", "long.csv"]) == 0
    assert Path("long.csv").read_text().startswith(".imp,.id,x0")
    assert pd.read_csv("long.csv").groupby(".imp")["x1"].count().tolist()[1:] == [40, 40]


def test_mixture_as_json_and_as_text(capsys):
    assert main(["mixture", FAITHFUL, "--column", "waiting", "-k", "2", "--json", "--bootstrap", "30"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["log_likelihood"] == pytest.approx(-1034.00175, abs=1e-5)
    assert len(found["intervals"]) == 6
    assert main(["mixture", FAITHFUL]) == 0
    assert capsys.readouterr().out.startswith("k = 3, tied")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["impute", "absent.csv"], "Cannot open 'absent.csv'"),
        (["impute", "my table.csv", "-o", "./my table.csv"], "never overwritten"),
        (["impute", "my table.csv", "-o", "out.pdf"], ".xlsx or .csv"),
        (["impute", "my table.csv", "-o", "nowhere/out.csv"], "does not exist"),
        (["impute", "my table.csv", "--range", "x1=3"], "NAME=LOW:HIGH"),
        (["impute", "my table.csv", "--encoding", "klingon"], "not an encoding"),
        (["mixture", "my table.csv", "--column", "y"], "no column named 'y'"),
        (["mixture", "my table.csv", "-k", "99"], "cannot be fitted"),
        (["--port", "70000"], "1 to 65535"),
    ],
)
def test_bad_input_exits_2_with_one_message(table, capsys, arguments, words):
    before = Path(table).read_bytes()
    assert main(arguments) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert words in err
    assert Path(table).read_bytes() == before


def test_a_failed_write_leaves_the_old_output(table, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    Path("out.csv").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    assert main(["impute", table, "-o", "out.csv"]) == 2
    assert {path.name for path in Path().iterdir()} == {table, "out.csv"}
    assert Path("out.csv").read_text() == "old"
