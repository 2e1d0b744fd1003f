import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal

from rrr_sm import DataWarning, InputError, wacc

BASIS = {"kind": "arithmetic", "level": 0.95, "period": "year", "horizon": None}
EQUITY = pd.Series({"A": 600.0, "B": 300.0, "C": 100.0})
COST = pd.Series({"A": 0.10, "B": 0.12, "C": 0.15})
TAX = pd.Series({"A": 0.25, "B": 0.2, "C": 0.0})
DEBT = pd.DataFrame({"bond": [300.0, 0.0, 40.0], "loan": [100.0, 200.0, 60.0]}, EQUITY.index)
RATES = pd.Series({"bond": 0.04, "loan": 0.08})
EXPECTED = pd.Series(
    {"A": (60 + 0.75 * 20) / 1000, "B": (36 + 0.8 * 16) / 500, "C": (15 + 6.4) / 200}, name="wacc"
)
AVERAGE_RATE = DEBT @ RATES / DEBT.sum(axis=1)


def table(estimates, std_err=0.02, below=0.03, above=0.05, **basis):
    estimate = pd.Series(estimates)
    result = pd.DataFrame(
        {
            "estimate": estimate,
            "std_err": std_err,
            "lower": estimate - below,
            "upper": estimate + above,
        }
    )
    result.attrs = BASIS | basis
    return result


def test_worked_values():
    assert wacc(600, 0.10, 400, 0.05, 0.25) == pytest.approx(0.075)
    assert wacc(600, 0.10, 400, -0.01) == pytest.approx(0.056)
    assert wacc(600, 0.10, 400, 0.05, 1) == pytest.approx(0.06)
    assert wacc(600, 0.10, 0, np.nan) == pytest.approx(0.10)
    assert type(wacc(600, 0.10, 400, 0.05)) is float


@pytest.mark.parametrize(
    ("debt", "rate"),
    [
        ([300, 100], [0.04, 0.08]),
        ([300, 100], 0.05),
        ([300, 100], RATES),
        (DEBT.loc["A"], RATES[::-1]),
        ({"loan": 100, "bond": 300}, {"bond": 0.04, "loan": 0.08}),
    ],
)
def test_one_company_with_several_liabilities(debt, rate):
    assert wacc(600, 0.10, debt, rate, 0.25) == pytest.approx(0.075)
    found = wacc(600, table({"A": 0.10}), debt, rate, 0.25)
    assert found["estimate"].to_dict() == pytest.approx({"A": 0.075})


@pytest.mark.parametrize(
    ("debt", "rate"),
    [
        (DEBT[::-1], RATES[::-1]),
        (DEBT.T, RATES),
        (DEBT[::-1], AVERAGE_RATE),
        (DEBT, pd.DataFrame(RATES.to_dict(), ["C", "A", "B"])),
        (DEBT.stack()[::-1].drop(("B", "bond")), RATES),
        (DEBT.T.stack(), AVERAGE_RATE[::-1]),
        (DEBT.sum(axis=1)[::-1], AVERAGE_RATE),
        (DEBT.sum(axis=1).to_numpy(), AVERAGE_RATE[::-1]),
        (DEBT.to_numpy(), RATES.to_numpy()),
    ],
)
def test_many_companies_in_every_layout(debt, rate):
    assert_series_equal(wacc(EQUITY, COST[::-1], debt, rate, TAX.iloc[[1, 2, 0]]), EXPECTED)


def test_arrays_give_an_array():
    found = wacc(EQUITY.values, COST.values, DEBT.values, RATES.values, TAX.values)
    assert isinstance(found, np.ndarray)
    assert_allclose(found, EXPECTED)
    assert_allclose(wacc(600, 0.1, 400, [0.05, 0.1]), [0.08, 0.1])


def test_a_history_gives_a_rate_for_each_company_and_date():
    def panel(values):
        return pd.concat({2023: values, 2024: values}).swaplevel()

    for debt, rate in (DEBT.sum(axis=1), AVERAGE_RATE), (DEBT, RATES):
        found = wacc(panel(EQUITY), COST, panel(debt)[::-1], rate, TAX)
        assert_series_equal(found, panel(EXPECTED))


def test_a_history_of_debt_is_not_summed_in_silence():
    history = pd.Series([400, 410], pd.period_range("2024Q1", periods=2, freq="Q"))
    with pytest.warns(DataWarning, match="labelled by dates"):
        wacc(600, 0.1, history, 0.05)


@pytest.mark.parametrize("kind", ["arithmetic", "geometric"])
def test_the_interval_is_the_wacc_at_the_ends_of_the_cost_of_equity(kind):
    cost = table(COST[::-1], kind=kind)
    found = wacc(EQUITY, cost, DEBT, RATES, TAX)
    assert list(found) == list(cost)
    assert found.attrs == cost.attrs
    for column in "estimate", "lower", "upper":
        assert_allclose(found[column], wacc(EQUITY, cost[column], DEBT, RATES, TAX))
    assert_allclose(found["std_err"], [0.012, 0.012, 0.01])


def test_a_table_as_the_cost_of_debt():
    found = wacc(600, 0.10, 400, table({"bond": 0.05}), 0.25)
    assert_allclose(found.loc["bond"], [0.075, 0.006, 0.066, 0.09])
    assert found.attrs == BASIS


def test_errors_of_one_companys_liabilities_move_together():
    found = wacc(600, 0.10, DEBT.loc["A"], table(RATES[::-1]), 0.25)
    assert_allclose(found.loc["wacc"], [0.075, 0.006, 0.066, 0.09])


def test_a_row_of_a_table_keeps_its_interval():
    cost = table(COST)
    assert_frame_equal(wacc(6, cost.loc["B"], 4, 0.05), wacc(6, cost.loc[["B"]], 4, 0.05))


def test_two_intervals_combine_as_independent_errors():
    """The oracle is a simulation of independent, slightly skewed estimates."""
    rng = np.random.default_rng(0)
    draws = np.expm1(rng.normal([[0.10], [0.05]], [[0.03], [0.02]], (2, 1_000_000)))

    def summarise(sample, name):
        lower, middle, upper = np.quantile(sample, [0.025, 0.5, 0.975])
        return table({name: middle}, sample.std(), middle - lower, upper - middle)

    found = wacc(400, summarise(draws[0], "A"), 600, summarise(draws[1], "A's bond"), 0.25)
    simulated = summarise(0.4 * draws[0] + 0.45 * draws[1], "A")
    assert_frame_equal(found, simulated, atol=3e-4, rtol=0)
    assert "independent" in found.attrs["note"]


def test_an_estimate_without_errors_gives_a_wacc_without_errors():
    found = wacc(600, table({"A": 0.1}, np.nan, np.nan, np.nan), 400, 0.05)
    assert_allclose(found.loc["A"], [0.08, np.nan, np.nan, np.nan])


def test_a_missing_value_spoils_only_its_company():
    debt = DEBT.copy()
    debt.loc["B", "loan"] = np.nan
    with pytest.warns(DataWarning, match="NaN at 'B'.*debt_value"):
        found = wacc(EQUITY, COST, debt, RATES, TAX)
    assert_series_equal(found, EXPECTED.where(EXPECTED.index != "B"))


@pytest.mark.parametrize(
    ("key", "other"),
    [("kind", "geometric"), ("period", "quarter"), ("level", 0.9), ("horizon", 4)],
)
def test_tables_on_different_bases_are_refused(key, other):
    with pytest.raises(InputError, match=f"The {key} is .* and {other!r} in cost_of_debt"):
        wacc(600, table({"A": 0.1}), 400, table({"A": 0.05}, **{key: other}))


@pytest.mark.parametrize("part", [lambda t: t, lambda t: t["estimate"], lambda t: t.loc["A"]])
def test_log_and_quarterly_rates_do_not_pass_for_annual_ones(part):
    with pytest.raises(InputError, match=r"log rates.*arithmetic"):
        wacc(600, part(table({"A": 0.1}, kind="log")), 400, 0.05)
    quarterly = part(table({"A": 0.03}, period="quarter"))
    with pytest.warns(DataWarning, match="cost_of_debt was also taken as a rate per quarter"):
        wacc(600, quarterly, 400, 0.05)
    with pytest.warns(DataWarning, match="cost_of_equity was also taken as a rate per quarter"):
        wacc(600, 0.1, 400, quarterly)


def test_two_quarterly_tables_give_a_quarterly_table():
    cost = table({"A": 0.03}, period="quarter")
    assert wacc(600, cost, 400, cost).attrs["period"] == "quarter"


@pytest.mark.parametrize("costs", [(10, 0.05), (0.1, 8), (table({"A": 12.0}), 0.05)])
def test_percentages_are_noticed(costs):
    with pytest.warns(DataWarning, match="percentage"):
        wacc(600, costs[0], 400, costs[1])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((600, 0.1, 400, 0.05, 21), "tax_rate is 21"),
        ((600, 0.1, 400, 0.05, -0.1), "tax_rate is -0.1"),
        ((600, 0.1, 400, 0.05, np.nan), "tax_rate is missing"),
        ((-600, 0.1, 400, 0.05), "equity_value is -600"),
        ((600, 0.1, -400, 0.05), "debt_value is -400"),
        ((0, 0.1, 0, 0.05), r"equity_value \+ debt_value is 0"),
        ((600, np.nan, 400, 0.05), "cost_of_equity is missing"),
        ((EQUITY, table(COST[:2]), 400, 0.05), "only equity_value has 'C'"),
        ((EQUITY, COST, DEBT.rename({"C": "D"}), RATES), "only debt_value has 'D'"),
        ((EQUITY, COST, DEBT, RATES[:1]), "only debt_value has 'loan'"),
        ((EQUITY, COST, DEBT.loc["A"], RATES), "only debt_value has 'bond'"),
        ((EQUITY, COST, 400, table({"A": 0.05})), "only equity_value has 'B'"),
        ((600, table({"A": 0.1}), DEBT.sum(axis=1), 0.05), "only debt_value has 'B'"),
        ((600, table({"A": 0.1}), DEBT.stack(), 0.05), "only debt_value has 'B'"),
        ((EQUITY, COST, DEBT.values, RATES), "debt_value has none"),
        ((EQUITY, COST, [1, 2], 0.05), "does not fit"),
        ((EQUITY, COST, 400, DEBT / 1e4), "companies by liabilities"),
        ((DEBT, 0.1, 400, 0.05), "pick a date"),
        ((table(EQUITY), COST, 400, 0.05), '"estimate" column'),
        ((600, table({"A": 0.1}, below=-0.01), 400, 0.05), "lower <= estimate"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        wacc(*arguments)


@pytest.mark.parametrize("part", [lambda t: t, lambda t: t["estimate"], lambda t: t.loc["A"]])
def test_a_table_that_lost_its_kind_is_used_with_one_warning(part):
    joined = pd.concat([table({"A": 0.1}, kind="log"), table({"B": 0.1})])
    with pytest.warns(DataWarning, match="cost_of_equity does not record its kind") as caught:
        found = wacc(600, part(joined), 400, 0.05)
    assert len(caught) == 1
    assert np.ravel(found)[0] == pytest.approx(0.08)
    joined.attrs["kind"] = "arithmetic"
    assert np.ravel(wacc(600, part(joined.copy()), 400, 0.05))[0] == pytest.approx(0.08)


def test_a_range_of_ones_own_needs_no_record():
    own = pd.DataFrame({"estimate": 0.1, "lower": 0.05, "upper": 0.15}, ["A"])
    assert_allclose(wacc(600, own, 400, 0.05).loc["A"], [0.08, np.nan, 0.05, 0.11])
