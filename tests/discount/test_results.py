"""What a cost of equity offers: its table, summary, sensitivity, plots and file."""

import pickle
import re
from itertools import pairwise
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

import rrr_sm
from rrr_sm import DataWarning, InputError, cost_of_equity
from tests.discount import oracle
from tests.discount.oracle import company, figures, panel, words

SAVED = Path(__file__).parents[1] / "saved" / "format2" / "cost_of_equity.rrr"
MONTHS = pd.date_range("2014-01-31", "2021-12-31", freq="ME")
YIELDS = pd.Series(np.linspace(0.04, 0.02, len(MONTHS)), MONTHS)


def three(**changes):
    returns = rrr_sm.log_returns(rrr_sm.datasets.three_companies())
    arguments = {
        "riskless": 0.015,
        "beta": rrr_sm.market_beta(returns, rrr_sm.log_returns(rrr_sm.datasets.market_index())),
        "history": rrr_sm.DDMMarkovSwitchingVAR(returns, k_regimes=1).fit(),
        "past_riskless": 0.043,
    }
    return cost_of_equity(rrr_sm.datasets.three_companies_accounts(), **arguments | changes)


def many(count):
    companies = {f"firm {i}": company(40 + 3 * i, seed=i) for i in range(count)}
    return cost_of_equity(**panel(companies), riskless=YIELDS)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def test_the_interval_is_normal_and_the_table_says_what_it_holds():
    table = three().required_return(alpha=0.1)
    ends = stats.norm.interval(0.9, table["estimate"], table["std_err"])
    assert_allclose(table[["lower", "upper"]].T, ends)
    assert (table.attrs["kind"], table.attrs["period"]) == ("arithmetic", "year")
    with pytest.raises(InputError, match="always an arithmetic rate"):
        three().required_return("geometric")


def test_wacc_takes_the_table_without_a_warning():
    table = three().required_return()
    wacc = rrr_sm.wacc({"JPM": 600, "JNJ": 600, "PEP": 600}, table, 400, 0.05, tax_rate=0.25)
    assert_allclose(wacc.loc[table.index], 0.6 * table + 0.4 * 0.75 * 0.05 * np.array([1, 0, 1, 1]))


def test_changing_what_is_returned_leaves_the_result_alone():
    result = three()
    before = words(result), result.by_date.sum().sum()
    for table in result.methods, result.by_date, result.required_return():
        table.iloc[:] = 0.0
    assert (words(result), result.by_date.sum().sum()) == before


def test_a_reviewer_can_rebuild_the_rate_from_the_summary():
    result = three(extra_premium=0.01)
    text = result.summary().as_text()

    def row(label):
        cells = re.findall(rf"^\s*{label}\s\s+([-\d].*)$", text, re.MULTILINE)[0].split()
        return np.array([float(c.rstrip("%")) / (100 if "%" in c else 1) for c in cells])

    estimate = result.required_return()["estimate"]
    assert_allclose(float(re.search(r"([\d.]+)%", text)[1]), 100 * estimate["JNJ"], atol=0.005)
    parts = np.array([row(n) for n in ("Fading", "Lasting", "CAPM", "Extra premium", "History")])
    assert_allclose((parts[:, ::2] * parts[:, 1::2]).sum(axis=0), estimate, atol=1e-4)

    inputs = "Price", "Book value", "Regular yearly dividend", "Mean yearly earnings"
    assumed = "Riskless yield", "Beta", "Market premium", "Extra premium"
    for j in range(3):
        shown = [row(label)[j] for label in (*inputs, "Mean opening book value")]
        settings = [row(label)[j] for label in assumed[:3]] + [row(assumed[3])[2 * j]]
        settings += [row("Long-run return on equity")[j], int(row("Years of fading")[j])]
        assert_allclose(oracle.rates(shown, *settings)[:4], result.methods.iloc[j, :4], atol=1e-4)
    moved = np.exp(row("Past log return per year")) / (1 + row("Mean yield over the history"))
    assert_allclose(1.015 * moved - 1, result.methods["history"], atol=1e-4)


def test_a_report_shows_the_statements_that_were_used_and_other_assumptions(tmp_path):
    data = company(years=9)
    data["prices"] = data["prices"][:-1]
    cost_of_equity(**data, riskless=0.04).report(tmp_path / "report.html")
    page = " ".join(re.sub("<[^>]*>", " ", (tmp_path / "report.html").read_text("utf-8")).split())
    used = {name: item[:"2020"] for name, item in data.items()}
    rows = pd.DataFrame(used)[["book_values", "earnings", "dividends"]]
    shown = [f"{date:%Y-%m-%d} {b:#.4g} {e:#.4g} {d:#.4g}" for date, b, e, d in rows.itertuples()]
    assert f"{shown[-6][:16]} {' '.join(shown[-5:])}" in page
    assert "2014-12-31" not in page
    assert "2021-12-31" not in page
    assert f"Beta 1.200 {oracle.rates(figures(used), 0.04, beta=1.2)[3]:.2%}" in page


def test_a_summary_names_a_dozen_companies_and_sums_up_more():
    assert words(many(12)).count("firm 11") == 4
    text = words(many(40))
    assert "the first 12 of 40" in text
    assert "firm 39" not in text
    assert re.search(r"Fading 40 (\S+% ){5}", text)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("riskless", [0.01, 0.04]),
        ("beta", [0.8, 1.3]),
        ("premium", [0.04, 0.07]),
        ("extra_premium", [0, 0.02]),
        ("past_riskless", [0.02, 0.05]),
        ("long_run_roe", [0.1, 0.2]),
        ("fade_years", [5, 20]),
    ],
)
def test_sensitivity_equals_a_new_call(name, values):
    table = three().sensitivity(**{name: values})
    assert table.index.name == name
    for value in values:
        assert_allclose(table.loc[value], three(**{name: value}).required_return()["estimate"])


def test_a_grid_of_two_assumptions():
    data = {"a": company(), "b": company(30, seed=1)}
    grid = {"premium": [0.04, 0.05, 0.06], "fade_years": [5, 20]}
    both = cost_of_equity(**panel(data), riskless=0.04).sensitivity(**grid)
    for (name, premium, years), rate in both.stack().items():
        expected = oracle.rates(figures(data[name]), 0.04, premium=premium, fade_years=years)
        assert_allclose(rate, expected[3])
    one = cost_of_equity(**data["b"], riskless=0.04)
    assert_frame_equal(one.sensitivity(**grid), both.loc["b"])
    assert isinstance(one.sensitivity(beta=[1, 2]), pd.Series)


def test_sensitivity_checks_its_values():
    result = cost_of_equity(**company(), riskless=0.04)
    for ranges in {}, {"growth": [0.02]}, {"beta": [1], "premium": [0.05], "riskless": [0.04]}:
        with pytest.raises(InputError, match="one or two of"):
            result.sensitivity(**ranges)
    with pytest.raises(InputError, match="not a percentage"):
        result.sensitivity(premium=[4, 5])
    with pytest.warns(DataWarning, match="long_run_roe"):
        result.sensitivity(riskless=[0.04, 0.12])


def labels(axis):
    return [label.get_text() for label in axis.get_yticklabels()]


def test_the_plot_shows_each_method_at_its_rate():
    result = three()
    (axis,) = result.plot("PEP").axes
    assert labels(axis) == [
        "Fading",
        "Lasting",
        "CAPM",
        "Forward rate",
        "History",
        "Cost of equity",
    ]
    rates = [*result.methods.loc["PEP"].iloc[:5], result.required_return()["estimate"]["PEP"]]
    assert [text.get_text() for text in axis.texts] == [f"{rate:.2%}" for rate in rates]
    assert len(result.plot().axes) == 3
    with pytest.raises(InputError, match=r"'KO'\. Choose from 'JNJ'"):
        result.plot("KO")


def test_the_plot_shows_the_rate_through_time_against_the_yield():
    days = pd.bdate_range("2017-06-01", "2021-12-31")
    prices = pd.Series(np.linspace(50, 60, len(days)), days)
    result = cost_of_equity(**company() | {"prices": prices}, riskless=YIELDS)
    figure = result.plot()
    rate, riskless = figure.axes[1].get_lines()
    assert_allclose(rate.get_ydata(), result.by_date)
    assert_allclose(riskless.get_ydata(), YIELDS.asof(days))
    figure.canvas.draw()
    boxes = [label.get_window_extent() for label in figure.axes[1].get_xticklabels()]
    assert not any(one.overlaps(other) for one, other in pairwise(boxes))


def test_many_companies_are_drawn_by_their_median_and_a_private_one_by_its_capm():
    result = many(9)
    median = result.plot().axes[1].get_lines()[0].get_ydata()
    assert_allclose(median, result.by_date.median(axis=1)[1:])
    assert labels(cost_of_equity(riskless=0.04).plot().axes[0]) == ["CAPM", "Cost of equity"]


@pytest.mark.filterwarnings("ignore:.*fewer than three years")
@pytest.mark.parametrize(
    "make",
    [
        three,
        lambda: many(14),
        lambda: cost_of_equity(riskless=0.04),
        lambda: cost_of_equity(**company(years=2), riskless=0.04, fade_years=7),
        lambda: cost_of_equity(**{k: v.to_period("Y") for k, v in company().items()}, riskless=0),
    ],
    ids=["history", "many", "private", "warned", "periods"],
)
def test_it_comes_back_whole_from_a_file_and_a_pickle(make, tmp_path):
    result = make()
    result.save(tmp_path / "cost.rrr")
    for back in rrr_sm.load(tmp_path / "cost.rrr"), pickle.loads(pickle.dumps(result)):
        assert words(back) == words(result)
        assert_frame_equal(back.methods, result.methods)
        assert back.by_date.equals(result.by_date)
        assert back.sensitivity(riskless=[0.03]).equals(result.sensitivity(riskless=[0.03]))
        assert len(back.plot().axes) == len(result.plot().axes)


def test_a_file_of_format_2_opens_whole(tmp_path):
    saved = rrr_sm.load(SAVED)
    assert_allclose(saved.methods["fading"], [0.0452, 0.0424, 0.0993], atol=5e-5)
    assert_allclose(saved.required_return(), three().required_return(), rtol=1e-6)
    assert_allclose(saved.by_date.loc["2021-12-31"], saved.methods["forward"])
    assert_allclose(saved.sensitivity(premium=[0.06]), three().sensitivity(premium=[0.06]), 1e-6)
    assert "Raw beta 0.458 0.696 1.819" in words(saved)
    saved.report(tmp_path / "report.html")
    saved.report(tmp_path / "report.xlsx")
