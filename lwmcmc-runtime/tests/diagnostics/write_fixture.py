"""Write arviz.json: simulated draws, and what ArviZ (below version 1) makes of them."""

# ArviZ has no type annotations.
# mypy: allow-untyped-calls

import json
from pathlib import Path

import arviz as az
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
RANDOM = np.random.default_rng(1)


def autoregressive(chains: int, length: int, correlation: float) -> Array:
    """Stationary AR(1) chains with unit variance."""
    draws = RANDOM.standard_normal((chains, length))
    for step in range(1, length):
        draws[:, step] *= np.sqrt(1 - correlation**2)
        draws[:, step] += correlation * draws[:, step - 1]
    return draws


def sticky(chains: int, length: int, acceptance: float) -> Array:
    """Chains that repeat a draw, as Metropolis does on a rejection."""
    draws = RANDOM.standard_normal((chains, length))
    for step in range(1, length):
        stays = RANDOM.random(chains) > acceptance
        draws[stays, step] = draws[stays, step - 1]
    return draws


def summary_case(name: str, draws: Array) -> dict[str, object]:
    """Draws rounded to keep the file small, with their diagnostics."""
    draws = draws.astype(float).round(3)
    q05, q50, q95 = np.quantile(draws, [0.05, 0.5, 0.95])
    expected = {
        "mean": draws.mean(),
        "sd": draws.std(ddof=1),
        "q05": q05,
        "q50": q50,
        "q95": q95,
        "mcse_mean": az.mcse(draws, method="mean"),
        "ess_mean": az.ess(draws, method="mean"),
        "ess_bulk": az.ess(draws, method="bulk"),
        "ess_tail": az.ess(draws, method="tail"),
    }
    if len(draws) > 1:  # ArviZ gives one chain no R-hat.
        expected["r_hat"] = az.rhat(draws)
    return case(name, draws, expected) | {"chains": len(draws)}


def loo_case(name: str, terms: Array, efficiency: float) -> dict[str, object]:
    """One observation's log likelihood at every draw, with its PSIS-LOO."""
    terms = terms.round(3)
    data = az.from_dict(posterior={"x": terms}, log_likelihood={"y": terms[..., None]})
    loo = az.loo(data, pointwise=True, reff=efficiency)
    expected = {
        "elpd": loo.loo_i.item(),
        "lppd": loo.elpd_loo + loo.p_loo,
        "pareto_k": loo.pareto_k.item(),
    }
    return case(name, terms, expected) | {"efficiency": efficiency}


def case(name: str, draws: Array, expected: dict[str, Array]) -> dict[str, object]:
    """The fields that every case has."""
    figures = {key: np.asarray(value).item() for key, value in expected.items()}
    return {"name": name, "expected": figures, "draws": draws.ravel().tolist()}


def main() -> None:
    """Write the fixture beside this script."""
    last_chain = np.array([[0.0], [0.0], [0.0], [1.0]])
    summaries = {
        "independent": autoregressive(4, 100, 0.0),
        "correlated": autoregressive(4, 200, 0.7),
        "slow": autoregressive(2, 700, 0.97),
        "antithetic": autoregressive(4, 100, -0.7),
        "odd length": autoregressive(3, 101, 0.5),
        "short": autoregressive(4, 10, 0.3),
        "one chain": autoregressive(1, 300, 0.5),
        "repeats": sticky(4, 200, 0.25),
        "heavy tails": autoregressive(4, 100, 0.5) / autoregressive(4, 100, 0.5),
        "shifted chain": autoregressive(4, 150, 0.3) + 2 * last_chain,
        "wide chain": autoregressive(4, 100, 0.3) * (1 + 3 * last_chain),
        "counts": (1.5 * autoregressive(4, 150, 0.6) + 5).round(),
        "boolean": 1.0 * (autoregressive(4, 150, 0.6) > 0.5),
        "rarely true": 1.0 * (autoregressive(4, 150, 0.6) > 2),
        "rarely false": 1.0 * (autoregressive(4, 150, 0.6) < 2),
    }
    loos = [
        loo_case("typical", -0.5 * (0.5 - 0.3 * autoregressive(4, 150, 0)) ** 2, 1.0),
        loo_case("outlier", -0.5 * (4 - autoregressive(4, 150, 0)) ** 2, 0.8),
        loo_case("repeats", -0.5 * (2 - 0.5 * sticky(4, 150, 0.3)) ** 2, 0.2),
        loo_case("far", -900 - 30 * autoregressive(2, 100, 0) ** 2, 1.0),
    ]
    fixture = {
        "arviz": az.__version__,
        "summaries": [summary_case(name, draws) for name, draws in summaries.items()],
        "loo": loos,
    }
    text = json.dumps(fixture, separators=(",", ":"), allow_nan=False)
    path = Path(__file__).with_name("arviz.json")
    path.write_text(text.replace('{"name"', '\n{"name"') + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
