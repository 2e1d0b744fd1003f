"""The pages in Chromium, at a desk, on a tablet, on a phone and on paper."""

import pandas as pd
import pytest

import rrr_sm
from tests.discount.test_workbook import KINDS, cost
from tests.reporting.viewers import ODD_NAMES, chromium

pytestmark = pytest.mark.filterwarnings("ignore::rrr_sm.DataWarning")

LONG_NAME = "Donaudampfschifffahrtsgesellschaft_Holding_AG_Namensaktien_Serie_B"
#: The elements that reach past the window, or that hide some of their contents to one side.
OVERFLOWING = """() => [...document.querySelectorAll("html, body *")]
    .filter(e => e.getBoundingClientRect().right > innerWidth + 1
        || (e.clientWidth && e.scrollWidth > e.clientWidth + 1))
    .map(e => e.outerHTML.slice(0, 200))"""


def regimes():
    returns = rrr_sm.log_returns(rrr_sm.datasets.three_companies())
    return rrr_sm.DDMMarkovSwitchingVAR(
        returns.set_axis([*ODD_NAMES[1:], LONG_NAME], axis=1), 1
    ).fit()


def valuation():
    years = ["2021-12-31", "2022-12-31", "2023-12-31"]
    book, earnings, revenue = (
        dict(zip(years, [first, 1.1 * first, 1.2 * first], strict=True))
        for first in (8e11, 1.2e11, 2e12)
    )
    known = {"2022-06-30": 2e12}
    return rrr_sm.PrivateCompanyValuation(book, earnings, revenue, known_values=known).fit()


def many():
    accounts = rrr_sm.datasets.three_companies_accounts()
    prices, book = (
        pd.concat([table.add_suffix(f" {LONG_NAME[: 4 * j]}") for j in range(11)], axis=1)
        for table in (accounts.prices, accounts.book_values)
    )
    return rrr_sm.cost_of_equity(prices, book_values=book, riskless=0.03)


def long_name():
    return rrr_sm.cost_of_equity(riskless=0.03, beta={LONG_NAME: 1.2, "B": 1})


@pytest.fixture(scope="module")
def browser():
    with chromium() as opened:
        yield opened


@pytest.mark.parametrize(
    "results", [cost, lambda: cost(list(KINDS)), many, long_name, valuation, regimes]
)
def test_no_request_leaves_the_page_and_nothing_overflows(browser, results, tmp_path):
    results().report(path := tmp_path / "report.html")
    for width, media in (1280, "screen"), (680, "screen"), (360, "screen"), (680, "print"):
        # The page's own policy forbids requests, and is lifted so that it cannot hide one.
        page = browser.new_page(viewport={"width": width, "height": 800}, bypass_csp=True)
        page.emulate_media(media=media)
        requests = []
        page.on("request", lambda request, seen=requests: seen.append(request.url))
        page.goto(path.as_uri())
        assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
        assert page.evaluate(OVERFLOWING) == [], (width, media)
        assert page.locator("img:visible").evaluate("image => image.naturalWidth") > 0
        assert page.locator("#answer").bounding_box()["y"] < 200
        page.close()
