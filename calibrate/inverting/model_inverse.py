"""Between equity and assets under any model, by asking it for values and nothing else."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Rows, Table
from ..contract import Contract
from ..result import Status
from ..windows import Windows
from .model_series import fit_windows
from .searches import SizeSearch, elasticity, search_risk


@dataclass(frozen=True)
class ModelInverse:
    """See `Inverse` for what each method gives. Its arrays have one dimension."""

    contract: Contract

    def two_equations(self, equity: Floats, observed: Table) -> Table:
        contract, bank = self.contract, self.contract.bank
        target, risks = self._without_rates(observed)
        search = SizeSearch(contract, equity)

        def excess(risk: Floats, rows: Rows) -> Floats:
            state, here = search.solve(risks(risk, rows), rows, 1e-6), contract.take(rows)
            if bank.risk_range:
                return np.log(here.value("equity_volatility", state) / target[rows])
            return np.log(risk * elasticity(here, state) / target[rows])

        found = search_risk(contract, excess, target * equity / (contract.closure_point + equity))
        everywhere = np.arange(len(equity))
        status = np.where(np.isnan(target) | search.out_of_reach, Status.NO_SOLUTION, found.status)
        status = np.where(found.status == Status.OK, Status.OK, status)
        return search.solve(risks(found.x, everywhere), everywhere) | {"status": status}

    def _without_rates(self, observed: Table) -> tuple[Floats, Callable[[Floats, Rows], Table]]:
        """The volatility of equity that the rate leaves, and the unknowns that go with a risk."""
        contract, bank = self.contract, self.contract.bank
        volatility, exposure = observed["equity_volatility"], bank.rate_exposure
        if not exposure:
            return volatility, lambda risk, _: {bank.risk: risk}
        slope = observed["equity_rate_elasticity"]
        left = volatility**2 - (slope * contract.terms[exposure.rate_volatility]) ** 2
        left = np.sqrt(np.where(left > 0, left, np.nan))
        # One elasticity of equity gears up both the assets' own noise and their gap in duration.
        duration = np.broadcast_to(contract.value(exposure.liability_duration), left.shape)
        gap = (slope + duration) / left
        return left, lambda risk, rows: {
            bank.risk: risk,
            exposure.elasticity: gap[rows] * risk - duration[rows],
        }

    def assets(self, equity: Floats, state: Table) -> Table:
        held = {name: state[name] for name in self.contract.bank.unknowns[1:]}
        return SizeSearch(self.contract, equity).solve(held, np.arange(len(equity)))

    def equity(self, state: Table) -> Table:
        contract, bank = self.contract, self.contract.bank
        found = {"equity": contract.value(str(bank.equity), state)}
        if bank.risk_range:
            return found | contract.values(["equity_volatility"], state)
        gearing = elasticity(contract, state)
        volatility = gearing * state[bank.risk]
        if exposure := bank.rate_exposure:
            duration = contract.value(exposure.liability_duration)
            slope = gearing * (state[exposure.elasticity] + duration) - duration
            found["equity_rate_elasticity"] = slope
            volatility = np.hypot(volatility, slope * contract.terms[exposure.rate_volatility])
        return found | {"equity_volatility": volatility}

    def closure(self, state: Table) -> Table:
        from scipy.special import ndtr, ndtri

        contract, bank = self.contract, self.contract.bank
        solvency, volatility = contract.solvency_and_volatility(state)
        deviation = volatility * np.sqrt(contract.terms["maturity"])
        lognormal = np.log(solvency / contract.closure_point) / deviation - deviation / 2
        if not contract.model.has_value(bank.closure):
            return {"distance_to_default": lognormal, "default_probability": ndtr(-lognormal)}
        chance = contract.value(bank.closure, state)
        # A chance that rounds to 0 or 1 has no distance of its own, but the bank must still rank.
        rounded = np.where(chance < 0.5, np.maximum(lognormal, 38.5), np.minimum(lognormal, -8.3))
        distance = np.where((chance == 0) | (chance == 1), rounded, -ndtri(chance))
        return {"distance_to_default": distance, "default_probability": chance}

    def fit_series(self, equity: Floats, windows: Windows, by_likelihood: bool) -> Table:
        return fit_windows(self.contract, equity, windows, by_likelihood)
