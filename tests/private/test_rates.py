"""A rate from the accounts that nobody should discount at comes with its cause."""

import pandas as pd
import pytest

import rrr_sm
from rrr_sm.core.errors import collect_warnings

YEARS = pd.period_range("2017", periods=6, freq="Y")
MODELS = {
    rrr_sm.PrivateCompanyStateSpace: {"price_to_book": {"2019": 2.7}},
    rrr_sm.PrivateCompanyMarkovSwitching: {"price_to_book": 2.7},
    rrr_sm.PrivateCompanyBVAR: {"price_to_book": 2.7, "price_to_book_sd": 0.1},
}


def told(cls, book, paid=None, **options):
    book, paid = pd.Series(book, YEARS, name="Acme"), paid and pd.Series(paid, YEARS)
    with collect_warnings():
        result = cls(book, paid, **MODELS[cls]).fit()
    with collect_warnings() as caught:
        result.required_return(**options)
    return [str(warning) for warning in caught]


@pytest.mark.parametrize("cls", MODELS)
@pytest.mark.parametrize(
    ("book", "paid", "cause"),
    [
        ([100, 90, 74, 68, 55, 50], None, "show losses"),
        ([100, 90, 174, 158, 135, 120], [0, 0, -100, 0, 0, 0], "show losses"),
        ([100, 88, 79, 69, 62, 54], [0, 15, 12, 13, 9, 10], "paid out more than it earned"),
        ([10, 16, 80, 130, 210, 330], None, "by 400% in the period to 2019"),
    ],
)
def test_an_absurd_rate_has_one_warning_with_its_cause(cls, book, paid, cause):
    (message,) = told(cls, book, paid)
    assert all(part in message for part in ("Acme", "no rate to discount at", cause))


@pytest.mark.parametrize("cls", MODELS)
@pytest.mark.parametrize("options", [{"kind": "arithmetic"}, {"annualize": False}, {"horizon": 2}])
def test_every_kind_of_rate_warns_of_losses_and_none_of_a_sound_company(cls, options):
    assert "show losses" in told(cls, [100, 90, 74, 68, 55, 50], **options)[0]
    assert told(cls, [100, 108, 113, 125, 131, 144], [0, 3, 2, 4, 4, 5], **options) == []
