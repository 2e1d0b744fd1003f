"""The summary, the plot, the report, appending and saving."""

from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import rrr_sm
from rrr_sm.reporting.formats import AMOUNT
from tests.private.multiples import oracle
from tests.private.multiples.oracle import BOOK, DYNAMICS, EARNINGS, REVENUE, fit, today

KNOWN = {"2016-05-01": 30.0, "2022-08-09": 70.0}


def test_the_summary_leads_with_todays_value():
    result = fit(known_values=KNOWN)
    lead = str(result.summary(0.1).tables[0])
    assert "2024-12-31" in lead
    assert lead.splitlines()[-2].split()[-3:] == list(map(AMOUNT, result.value(0.1).iloc[-1]))
    assert "start-ups are untested" in " ".join(str(result.summary()).split())


def test_how_much_a_source_counts_is_the_elasticity_of_the_value():
    multiples = {"price_to_book": 3.0, "price_to_earnings": 14.0, "price_to_sales": 6.0}
    sources = fit(known_values=KNOWN, multiples=multiples)._content(0.05).tables[1].frame
    assert sources["weight"].sum() == pytest.approx(1)
    assert sources.loc["price to book", "value then"] == 3 * 31.5
    base = today(known_values=KNOWN, multiples=multiples)
    for date, value in KNOWN.items():
        moved = today(known_values=KNOWN | {date: 1.1 * value}, multiples=multiples)
        assert moved / base == pytest.approx(1.1 ** sources.loc[f"known at {date}", "weight"])
    counts = fit(30, 4, 60, multiples=multiples)._content(0.05).tables[1].frame["weight"]
    for name, value in multiples.items():
        moved, base = (
            today(30, 4, 60, multiples=multiples | {name: k * value}) for k in (1.001, 1)
        )
        assert np.log(moved / base) / 0.001 == pytest.approx(
            counts[name.replace("_", " ")], abs=1e-3
        )


@pytest.mark.parametrize(
    "options",
    [
        {"known_values": KNOWN, "capital_raised": {"2022-12-31": 5}},
        {"book_value": -3, "earnings": -1, "revenue": 20},
        {"book_value": None, "earnings": None, "revenue": None, "known_values": KNOWN},
    ],
    ids=["rounds", "one statement", "no statement"],
)
def test_the_plot_and_the_reports_show_the_answer(options, tmp_path):
    result = fit(**options)
    estimate = result.value()["estimate"].iloc[-1]
    above, below = result.plot().axes
    line = next(line for line in above.lines if line.get_label() == "estimate")
    assert np.isclose(line.get_ydata(), estimate).any()
    assert below.get_yticklabels()[-1].get_text() == "estimate"
    assert below.texts[-1].get_text() == AMOUNT(estimate)
    plt.close("all")
    result.report(tmp_path / "value.html")
    assert AMOUNT(estimate) in (tmp_path / "value.html").read_text("utf-8")
    result.report(tmp_path / "value.xlsx")
    cells = [
        c for row in openpyxl.load_workbook(tmp_path / "value.xlsx").active.values for c in row
    ]
    assert pytest.approx(estimate) in cells


def test_the_reports_sensitivity_is_that_of_other_models():
    tables = fit(known_values=KNOWN, multiples={"price_to_earnings": 10})._details(0.05).tables
    (table,) = (each.frame for each in tables if each.section == "sensitivity")
    other = today(known_values=KNOWN, multiples={"price_to_earnings": 12}, discount=0.3)
    assert table.loc["multiples +20%", "discount 30%"] == pytest.approx(other)


def test_appending_gives_the_model_of_all_the_data():
    old, new = (
        [each[rows] for each in (BOOK, EARNINGS, REVENUE)] for rows in (slice(6), slice(6, 8))
    )
    first = fit(*old, known_values={2019: 40}, multiples={"price_to_book": 2}, discount=0.1)
    later = first.append(
        *new,
        capital_raised={"2024-12-31": 3},
        known_values={"2025-02-01": 80},
        anchor_sd=0.2,
        multiples={"price_to_book": 3},
    )
    whole = fit(
        capital_raised={"2024-12-31": 3},
        known_values={"2019-12-31": 40, "2025-02-01": 80},
        anchor_sd=[0.05, 0.2],
        multiples=pd.DataFrame({"price_to_book": [2] * 6 + [3] * 2}, BOOK.index),
        discount=0.1,
    )
    assert_allclose(later.value(), whole.value())
    assert len(first.value()) == 6
    assert fit(10, 2, 20).append(11, 3, 24).value().equals(fit([10, 11], [2, 3], [20, 24]).value())


def test_append_refuses_what_contradicts_or_cannot_be_placed():
    with pytest.raises(rrr_sm.InputError, match="build the model again"):
        fit().append({"2024-12-31": 99})
    with pytest.raises(rrr_sm.InputError, match="need dates"):
        fit().append(35, 4, 60)
    with pytest.raises(rrr_sm.InputError, match="further rows"):
        fit().append()


def test_saved_results_keep_their_constants_and_warnings(tmp_path, monkeypatch):
    with pytest.warns(rrr_sm.DataWarning):
        result = fit(known_values={"2020-01-01": 9e4}, anchor_sd=[0.2], index=BOOK, discount=0.2)
    result.save(tmp_path / "value.rrr")
    monkeypatch.setattr("rrr_sm.private.multiples.model._LISTED", replace(DYNAMICS, power=1))
    loaded = rrr_sm.load(tmp_path / "value.rrr")
    assert loaded.value().equals(result.value())
    assert str(loaded.summary()) == str(result.summary())


def test_each_range_is_what_its_method_says_alone():
    figure = fit(known_values={"2022-12-31": 70.0}).plot()
    below = figure.axes[1]
    names = [label.get_text() for label in below.get_yticklabels()]
    ranges = dict(zip(names, below.collections[0].get_segments(), strict=True))
    alone = fit().value().iloc[-1]
    assert_allclose(ranges["their appraisal"][:, 0], alone[["lower", "upper"]])
    plt.close(figure)


@pytest.mark.parametrize("raised", [None, {"2022-12-31": 50, "2024-12-31": -9}])
def test_the_estimate_is_the_weighted_mean_of_what_the_sources_say_today(raised):
    result = fit(known_values=KNOWN, capital_raised=raised)
    sources = result._content(0.05).tables[1].frame
    says, counts = sources["value today"][3:].to_numpy(float), sources["weight"][4:].to_numpy(float)
    mean = np.prod(says ** np.r_[1 - counts.sum(), counts])
    assert mean == pytest.approx(result.value()["estimate"].iloc[-1])
    assert raised or says[0] == pytest.approx(today())


def notes(*figures, **options):
    return " ".join(str(fit(*figures, **options).summary()).split())


@pytest.mark.parametrize(("raised", "note"), [(40, "rose by 40.00"), (-20, "fell by 20.00")])
def test_the_summary_asks_for_capital_that_the_book_value_betrays(raised, note):
    figures = [30, 34 + raised], [4, 4], [50, 53]
    assert note in notes(*figures)
    assert "payments given explain" not in notes(*figures, capital_raised=[0, raised])


def test_the_summary_says_that_companies_with_only_losses_are_often_worth_more():
    assert "No year shows a profit" in notes(BOOK, -EARNINGS.abs())
    assert "No year shows a profit" not in notes()


def test_the_years_before_the_first_statement_are_ticked_too():
    figure = fit(known_values={"2014-05-01": 30.0}).plot()
    labels = [label.get_text() for label in figure.axes[0].get_xticklabels()]
    assert labels == [str(year) for year in range(2014, 2025)]
    plt.close(figure)


@pytest.mark.parametrize("figures", [(BOOK, EARNINGS, REVENUE), (10, None, 20), (None, -1, 20)])
def test_the_steps_of_the_appraisal_can_be_followed_by_hand(figures):
    result = fit(*figures, discount=0.2, dynamics=DYNAMICS)
    steps = result._content(0.05).tables[2].frame.astype(float)
    products = steps.drop("their blend")
    assert_allclose(products["value"] * products["factor"], products["result"])
    *terms, blend, appraisal = steps["result"]
    assert blend == pytest.approx(np.linalg.norm(terms, 3.5))
    assert appraisal == result.appraisals["combined"].iloc[-1]


def test_a_known_values_range_covers_in_simulation():
    values, appraisals = oracle.simulate(np.random.default_rng(2), 300, 5)
    dynamics = replace(DYNAMICS, earnings_decay=0, **oracle.SAME_RISK)
    earnings = appraisals / (dynamics.earnings_weight * dynamics.price_to_earnings)
    known = {"known_values": values.loc[[2001]], "anchor_sd": 0}
    paths = fit(0 * values, earnings, None, dynamics=dynamics, **known)._paths
    _, lower, upper = np.transpose([path.from_known(0, 0.3) for path in paths])
    assert values.iloc[-1].between(lower, upper).mean() == pytest.approx(0.7, abs=0.07)
