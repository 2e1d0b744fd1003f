"""The command against the library, and how it ends."""

import io
import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rrr_sm
from rrr_sm.cli import main
from rrr_sm.cli.options import parse
from rrr_sm.cli.wording import in_one_sentence
from tests.reporting.viewers import ODD_NAMES, Page, cells

ROOT = Path(__file__).parents[2]
ACCOUNTS = """\
company,date,price,book_value,earnings,dividend
{0},2019-12-31,,20,3.0,1.0
{0},2020-12-31,,22,3.2,1.1
{0},2021-12-31,61,24,3.5,1.2
{1},2019-12-31,,10,1.0,0.4
{1},2020-12-31,,11,1.2,0.4
{1},2021-12-31,19,12,1.1,0.5
{2},2019-12-31,,50,-2.0,0
{2},2020-12-31,,48,-1.5,0
{2},2021-12-31,35,47,-1.0,0
"""
PRIVATE = """\
Item,2021,2022,2023,2024
Revenue,9400000,11100000,12300000,13050000
Net income,790000,1020000,1150000,1190000
Total equity,3870000,4590000,5340000,6030000
"""


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("accounts.csv").write_text(ACCOUNTS.format("JNJ", "PEP", "JPM"))
    Path("private.csv").write_text(PRIVATE)
    rrr_sm.datasets.three_companies().to_csv("prices.csv")
    rrr_sm.datasets.market_index().to_csv("market.csv")


@pytest.fixture
def run(capsys):
    def command(line, status=0):
        assert main(shlex.split(line)) == status
        return capsys.readouterr()

    return command


def figures(printed, columns):
    return pd.DataFrame(json.loads(printed.out)).T[list(columns)].astype(float)


def assert_same(printed, table):
    np.testing.assert_allclose(figures(printed, table).loc[table.index], table, rtol=1e-9)


def in_new_process(*arguments, **environment):
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | environment
    return subprocess.run([sys.executable, *arguments], capture_output=True, env=environment)


def test_every_assumption_reaches_the_library(run):
    printed = run(
        "rate accounts.csv --riskless 4.2% --beta 1.2 --premium 0.045 --extra-premium -0.5% "
        "--long-run-roe 13,5% --fade-years 8 --alpha 10% --json"
    )
    assumed = {"beta": 1.2, "premium": 0.045, "extra_premium": -0.005, "long_run_roe": 0.135}
    data = rrr_sm.read_market_data("accounts.csv")
    result = rrr_sm.cost_of_equity(data, riskless=0.042, fade_years=8, **assumed)
    assert_same(printed, result.required_return(alpha=0.1))
    assert_same(printed, result.methods)
    assert json.loads(printed.out)["JPM"]["lasting"] is None


def test_it_fits_the_history_and_the_beta(run):
    line = "rate prices.csv --adjusted --riskless 1.5% --market market.csv --beta-years 20 --json"
    printed = run(f"{line} --past-riskless 4.3%")
    prices = rrr_sm.datasets.three_companies()
    returns, market = map(rrr_sm.log_returns, (prices, rrr_sm.datasets.market_index()))
    assumed = {"riskless": 0.015, "beta": rrr_sm.market_beta(returns, market, years=20)}
    history = {name: rrr_sm.DDMMarkovSwitchingVAR(returns[name], 1).fit() for name in returns}
    result = rrr_sm.cost_of_equity(prices, history=history, past_riskless=0.043, **assumed)
    assert_same(printed, result.required_return())
    assert printed.err == ""
    without = rrr_sm.cost_of_equity(prices, **assumed)
    assert_same(run(f"{line} --no-history"), without.required_return())


def test_dividends_and_accounts_come_from_further_files(run):
    Path("a.csv").write_text("Date,Close\n2021-12-30,60\n2021-12-31,61\n")
    Path("d.csv").write_text("Date,Dividends\n2019-06-01,1\n2020-06-01,1.1\n2021-06-01,1.2\n")
    Path("b.csv").write_text("Year,Book value per share\n2019,20\n2020,22\n2021,24\n")
    Path("e.csv").write_text("Year,EPS\n2019,3\n2020,3.2\n2021,3.5\n")
    apart = run(
        "rate a.csv --name JNJ --dividends d.csv --accounts b.csv e.csv --riskless 3% --json"
    )
    together = run("rate accounts.csv --company JNJ --riskless 3% --json")
    assert_same(apart, figures(together, ["estimate", "fading", "lasting"]))
    assert list(json.loads(together.out)) == ["JNJ"]


def test_it_prints_the_summary(run):
    summary = rrr_sm.cost_of_equity(
        rrr_sm.read_market_data("accounts.csv"), riskless=0.03
    ).summary()
    printed = run("rate accounts.csv --riskless 3%").out
    assert all(table.as_text() in printed for table in summary.tables)
    assert "'book_value'" in printed


def test_value_equals_the_library(run):
    Path("index.csv").write_text("Date,Close\n2021-12-31,100\n2023-06-30,90\n2024-12-31,130\n")
    printed = run(
        "value private.csv --known 2022-06-30=12.5e6 2023-09-30=14000000 --anchor-sd 10% "
        "--price-to-earnings 14 --price-to-book 2 --index index.csv --discount 20% --json"
    )
    value = rrr_sm.PrivateCompanyValuation(
        rrr_sm.read_market_data("private.csv"),
        known_values={"2022-06-30": 12.5e6, "2023-09-30": 14e6},
        anchor_sd=0.1,
        multiples={"price_to_earnings": 14, "price_to_book": 2},
        index=rrr_sm.read_table("index.csv"),
        discount=0.2,
    )
    assert_same(printed, value.fit().value().tail(1).set_axis(["private"]))
    assert json.loads(printed.out)["private"]["std_err"] > 0


def test_peers_are_listed_companies_or_their_multiples(run):
    Path("firm.csv").write_text(PRIVATE.replace("2021,2022,2023,2024", "2018,2019,2020,2021"))
    multiples = rrr_sm.peer_multiples(rrr_sm.read_market_data("accounts.csv"))
    multiples.rename(columns=lambda name: name.replace("_", " ").title()).to_csv("multiples.csv")
    model = rrr_sm.PrivateCompanyValuation(rrr_sm.read_market_data("firm.csv"), multiples=multiples)
    for peers in "accounts.csv", "multiples.csv":
        printed = run(f"value firm.csv --peers {peers} --json")
        assert_same(printed, model.fit().value().tail(1).set_axis(["firm"]))


@pytest.mark.parametrize("count", [2, 15])
def test_one_company_without_a_value_does_not_stop_the_rest(run, count):
    rows = [f"firm {j},2024-12-31,{100 + j},{10 + j}" for j in range(count)]
    lines = ["company,date,book_value,earnings", "bust,2024-12-31,-5,-1", *rows]
    Path("many.csv").write_text("\n".join(lines))
    printed = run("value many.csv --json --report many.xlsx")
    found = json.loads(printed.out)
    assert found["bust"]["estimate"] is None
    assert found["bust"]["error"] in printed.err
    alone = rrr_sm.PrivateCompanyValuation(101, 11).fit().value()
    assert found["firm 1"]["estimate"] == pytest.approx(alone["estimate"].item())
    table = run("value many.csv").out.split("\n\n")[0]
    assert len(re.findall(r"^firm \d+", table, re.MULTILINE)) == count
    shown = {cell.value for cell in cells("many.xlsx")}
    assert {100 + j for j in range(count)} <= shown  # each company's book value can be traced


@pytest.mark.parametrize("command", ["rate --riskless 3%", "value"])
@pytest.mark.parametrize(
    "rows",
    [
        ["2021-12-31,0,12,1.1,0.5"],
        ["2021-12-31,19,12,oops,0.5"],
        ["2021-12-31,19,12,1.1,0.5", "2021-12-31,19,3,1.1,0.5"],
        ["2021-12-31,,,,"],
        [f"2021-12-{day},19,12,1.1,0.5" for day in range(10, 32)],
    ],
    ids=["no price", "text", "twice", "empty", "filled forward"],
)
def test_one_companys_bad_figures_change_nothing_for_the_rest(run, command, rows):
    Path("bad.csv").write_text(
        Path("accounts.csv").read_text() + "".join(f"BAD,{row}\n" for row in rows)
    )
    printed = run(f"{command} bad.csv --json")
    found = json.loads(printed.out)
    failed = found.pop("BAD")
    assert found == json.loads(run(f"{command} accounts.csv --json").out)
    assert failed["estimate"] is None
    assert f"BAD is left out. {failed['error']}" in printed.err
    cause = failed["error"].partition(". ")[0].rstrip(".")
    assert cause in run(f"{command} bad.csv --company BAD", status=2).err


def test_an_index_among_other_columns_is_chosen_as_the_error_says(run):
    pd.read_csv("market.csv").set_axis(["date", "SP500"], axis=1).assign(CPI=100).to_csv(
        "macro.csv", index=False
    )
    line = "rate prices.csv --adjusted --riskless 3% --json --market"
    assert "--column market=" in run(f"{line} macro.csv", status=2).err
    assert run(f"{line} macro.csv --column market=SP500") == run(f"{line} market.csv")


def test_a_report_holds_the_command_that_writes_it_again(run, tmp_path):
    printed = run(f"rate '{tmp_path}/accounts.csv' --riskless 3% '--report={tmp_path}/r.html'")
    page = Page(Path("r.html"))
    assert "The command was: rrr-sm rate accounts.csv --riskless 3% --report=r.html" in page.texts
    assert tmp_path.name not in page.text
    assert "The report is in" in printed.out


def test_an_error_becomes_one_sentence_and_keeps_its_names():
    error = rrr_sm.InputError("Acme Inc. Ohio has no 'Adj. Close'. Download it. Pass sheet=2.")
    assert (
        in_one_sentence(error) == "Acme Inc. Ohio has no 'Adj. Close'; download it; pass --sheet 2."
    )


def test_a_rate_needs_no_compiler():
    line = "rate prices.csv --adjusted --riskless 3% --market market.csv --json"
    done = in_new_process("-X", "importtime", "-m", "rrr_sm", *line.split())
    assert json.loads(done.stdout)["PEP"]["history_weight"] > 0
    assert not re.search(rb"\| +(numba|llvmlite)\b", done.stderr)


def test_many_rates_stand_in_one_table_and_a_failed_history_costs_only_itself(run):
    prices = rrr_sm.datasets.three_companies()
    many = pd.concat([prices.add_suffix(f" {j}") for j in range(5)], axis=1).assign(still=10.0)
    many.to_csv("many.csv")
    printed = run("rate many.csv --adjusted --riskless 3% --past-riskless 4%")
    table = printed.out.split("\n\n")[0]
    assert all(name in table for name in many)
    assert re.search(r"^still +8\.00%", table, re.MULTILINE)
    assert "The past returns of still are left out" in printed.err


def test_a_terminal_gets_a_progress_bar(run, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    tqdm = rrr_sm.core.progress.tqdm
    monkeypatch.setattr("rrr_sm.core.progress.tqdm", lambda **given: tqdm(**given | {"delay": 0}))
    line = "rate prices.csv --adjusted --riskless 3% --json"
    assert "0/3" not in run(line).err
    monkeypatch.setattr(sys, "stderr", Terminal())
    json.loads(run(line).out)
    assert "0/3" in sys.stderr.getvalue()


def test_warnings_go_to_standard_error_and_into_the_reports(run):
    printed = run("rate prices.csv --riskless 3% --market market.csv --json --report r.html")
    assert set(json.loads(printed.out)) == {"JNJ", "PEP", "JPM"}
    warnings = [line.removeprefix("Warning: ") for line in printed.err.splitlines()]
    assert len(warnings) == 2
    assert "--adjusted" in warnings[0]
    assert "--past-riskless" in warnings[1]
    page = Page(Path("r.html"))
    assert set(warnings) <= set(page.texts)
    assert "prices.csv, market.csv" in page.text


def test_odd_names_and_paths_survive_a_terminal_without_them():
    (folder := Path("données 株")).mkdir()
    (folder / "účty.csv").write_text(ACCOUNTS.format(*ODD_NAMES), "utf-8")
    page, book = folder / "zpráva.html", folder / "zpráva.xlsx"
    line = [folder / "účty.csv", "--riskless", "3%", "--report", page, "--report", book]
    done = in_new_process("-m", "rrr_sm", "rate", *line, PYTHONIOENCODING="ascii")
    assert (done.returncode, done.stderr) == (0, b"")
    assert b"=1+1" in done.stdout
    assert set(ODD_NAMES) <= set(Page(page).texts)
    assert "účty.csv" in Page(page).text
    assert set(ODD_NAMES) <= {cell.value for cell in cells(book) if cell.data_type == "s"}


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("", "rate,value"),
        ("rate accounts.csv", "--riskless"),
        ("rate accounts.csv --riskless 4.2", "4.2% or 0.042"),
        ("rate accounts.csv --riskless 3% --premium 5", "5%"),
        ("rate accounts.csv --riskless nan", "4.2%"),
        ("rate accounts.csv --riskless 420%", "4.2%"),
        ("rate accounts.csv --riskless 3% --alpha 95%", "5% for a 95% band"),
        ("rate accounts.csv --riskless 3% --premum 4%", "no option --premum"),
        ("rate accounts.csv prices.csv --riskless 3%", "only one FILE"),
        ("rate accounts.csv --riskless 3% --column market=SP500", "--market FILE"),
        ("rate accounts.csv --riskless 3% --beta 120", "--beta"),
        ("rate accounts.csv --riskless 3% --beta 1 --market market.csv", "not allowed"),
        ("rate accounts.csv --riskless 3% --beta-years 5", "--market"),
        ("rate accounts.csv --riskless 3% --fade-years 0", "--fade-years"),
        ("rate accounts.csv --riskless 3% --company IBM", "JNJ"),
        ("rate accounts.csv --riskless 3% --column price", "price=Close"),
        ("rate prices.csv --riskless 3% --market prices.csv", "one index"),
        ("rate absent.csv --riskless 3%", "absent.csv"),
        ("rate . --riskless 3%", "."),
        ("rate empty.csv --riskless 3%", "empty.csv"),
        ("rate unclear.csv --riskless 3%", "--dayfirst"),
        ("rate accounts.csv --riskless 3% --report r.pdf", ".html"),
        ("rate accounts.csv --riskless 3% --report nowhere/r.html", "nowhere"),
        ("value private.csv --known 12e6", "2024-06-30=12.5e6"),
        ("value private.csv --known 30/06/2024=12e6", "2024-06-30"),
        ("value private.csv --known 2024-06-30=12,500", "plain number"),
        ("value private.csv --known 2024-06-30=-5", "--known"),
        ("value private.csv --known 2024-06-30=5 2024-06-30=6", "two values"),
        ("value private.csv --discount 20", "20%"),
        ("value private.csv --price-to-earnings -3", "--price-to-earnings"),
        ("value private.csv --peers accounts.csv --price-to-book 2", "either"),
        ("value accounts.csv --known 2021-06-30=50", "--company"),
        ("value market.csv", "nothing to value"),
    ],
)
def test_bad_input_ends_with_status_2_and_one_sentence(run, line, named):
    Path("empty.csv").touch()
    Path("unclear.csv").write_text("Date,Adj Close\n01/02/2020,10\n03/04/2020,11\n05/07/2020,12\n")
    printed = run(line, status=2)
    assert printed.out == ""
    assert named in printed.err
    assert printed.err.count("\n") == 1
    assert not re.search(r"\. [A-Z]", printed.err)


def test_no_report_is_written_if_one_would_replace_an_input(run):
    pd.read_csv("market.csv").to_excel("market.xlsx", index=False)
    before = Path("market.xlsx").read_bytes()
    line = "rate prices.csv --riskless 3% --market market.xlsx --report r.html --report market.xlsx"
    assert "one of the inputs" in run(line, status=2).err
    assert Path("market.xlsx").read_bytes() == before
    assert not Path("r.html").exists()


def test_a_missing_extra_is_named_with_its_install_command(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    assert "pip install matplotlib" in run("rate accounts.csv --riskless 3% --report r.html").err
    assert "Sensitivity" in Page(Path("r.html")).texts


@pytest.mark.parametrize("line", ["--version", "--help", "rate --help", "value --help"])
def test_help_and_version_load_no_numerical_library(line):
    done = in_new_process("-X", "importtime", "-m", "rrr_sm", *line.split())
    assert done.returncode == 0
    assert b"rrr_sm.cli" in done.stderr
    assert not re.search(rb"statsmodels|numba|numpy|pandas", done.stderr)
    text = done.stdout.decode()
    examples = re.findall(r"^  rrr-sm (.*)", text, re.MULTILINE)
    assert examples or text.split() == ["rrr-sm", rrr_sm.__version__]
    assert all(parse(example.split()).file for example in examples)


def test_real_downloads_get_a_plausible_rate(run, data_dir):
    for name in "yahoo_prices_JNJ", "investing_JNJ", "alphavantage_monthly_adjusted_IBM":
        file = shlex.quote(str(data_dir / "exports" / f"{name}.csv"))
        (found,) = json.loads(run(f"rate {file} --riskless 4.2% --json").out).values()
        assert 0.06 < found["estimate"] < 0.12
        assert 0 < found["history_weight"] < 0.5
