"""A simulated private company's value and past return, from its book values and dividends."""

import rrr_sm

accounts = rrr_sm.datasets.private_company()

result = rrr_sm.PrivateCompanyStateSpace(
    accounts["book_value"].rename("Simulated Co"),
    accounts["dividend"],
    price_to_book=accounts["price_to_book"],  # three funding rounds
    benchmark=accounts["benchmark"],  # the listed peers' ratio
).fit()
print(result.summary())

print("\nThe value over the next four quarters, with a 90% band:")
print(result.forecast_value(4, alpha=0.1).round(0))

print("\nThe required return if the ratio had always been 3:")
constant = rrr_sm.PrivateCompanyMarkovSwitching(
    accounts["book_value"].rename("Simulated Co"), accounts["dividend"], price_to_book=3
).fit()
print(constant.required_return().round(3))

result.plot().savefig("private_company.png", dpi=150)  # needs the plot extra
