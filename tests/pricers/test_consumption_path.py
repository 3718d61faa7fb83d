"""Paper 6's consumption path, against the borrower's problem solved by backward induction."""

import numpy as np
import pytest

from guaranty.pricers import price

LOAN = dict(assets=1.2, face=0.8, volatility=0.2, maturity=2, rate=0.1, expected_return=0.15)


def best_path(time_preference, risk_aversion, repayment_weight, steps):
    """Utility scales as wealth^b, so each step chooses a share to invest and one to consume."""
    b, h, shares = 1 - risk_aversion, 2 / steps, np.linspace(0, 1, 2001)
    z, weights = np.polynomial.hermite_e.hermegauss(20)
    risky, safe = np.exp((0.15 - 0.02) * h + 0.2 * np.sqrt(h) * z), np.exp(0.1 * h)
    returns, weights = safe + np.outer(shares, risky - safe), weights / weights.sum()
    best = returns[np.argmax(returns**b @ weights / b)]
    worth, consumed = repayment_weight * 0.8**-b, []
    for _ in range(steps):
        later = np.exp(-time_preference * h) * (best**b @ weights) * worth
        eaten = 1 / (1 + (later / h ** (1 - b)) ** (1 / (1 - b)))
        worth = h * (eaten / h) ** b + later * (1 - eaten) ** b
        consumed.append(eaten)
    consumed = np.array(consumed[::-1])
    wealth = 1.2 * np.cumprod(np.r_[1, (1 - consumed) * (best @ weights)])[:-1]
    return consumed / h, wealth


@pytest.mark.parametrize(
    "tastes", [(0.15, 2, 1), (0.02, 5, 40), (0.15, 0.5, 2), (0.01, 0.5, 0.7)], ids=str
)
def test_the_path_is_the_one_that_the_borrower_would_choose(tastes):
    """In the last two, the bar on borrowing binds: there the paper's equation 32 is misprinted."""
    named = dict(zip(("time_preference", "risk_aversion", "repayment_weight"), tastes, strict=True))
    times = np.arange(20_000) / 10_000
    found = price("personal_loan", **LOAN, **named, consumption_time=times)
    propensity, wealth = best_path(*tastes, steps=20_000)
    np.testing.assert_allclose(found["consumption_propensity"], propensity, 5e-4)
    np.testing.assert_allclose(found["expected_wealth"], wealth, 5e-4)
    np.testing.assert_allclose(found["expected_consumption"], propensity * wealth, 5e-4)
    summed = found["consumption_propensity"].sum() / 10_000
    np.testing.assert_allclose(found["cumulative_consumption"], summed, 5e-4)


def test_the_path_ends_at_maturity_and_leaves_the_loans_value_alone():
    tastes = dict(time_preference=0.15, risk_aversion=2, repayment_weight=5)
    found = price("personal_loan", **LOAN, **tastes, consumption_time=[0, 2, 2.1])
    assert found["debt"][0] == found["debt"][1]
    assert found["consumption_propensity"][1] == pytest.approx((5 * 0.8) ** -0.5, rel=1e-14)
    assert np.isnan(found["expected_wealth"][2])
