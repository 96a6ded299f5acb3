"""The models of benches/mcmc.py, with simulated data: for mcview, for PyMC and for JAX.

PyMC and JAX are imported where they are used, so that each peer pays only for its own.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]
Columns = dict[str, Values]

LAGS = 5
SCALES = np.geomspace(0.1, 10, 100)
CORRELATION = 0.95


@dataclass
class Model:
    data: Columns
    arguments: list[str]
    # Declares the same model inside a PyMC context.
    pymc: Callable[[Columns], None]
    # The log density in this many unconstrained coordinates.
    dimensions: int
    log_density: Callable[[Columns, Any], Any]


def declared(*declarations: str) -> list[str]:
    return [word for each in declarations for word in ("-v", each)]


def normal(x: Any, mean: Any, log_sd: Any) -> Any:
    import jax.numpy as jnp

    return jnp.sum(-0.5 * ((x - mean) * jnp.exp(-log_sd)) ** 2 - log_sd)


def half_cauchy(log_x: Any, scale: float) -> Any:
    """The log density of the logarithm of a half-Cauchy variable."""
    import jax.numpy as jnp

    return log_x - jnp.log1p((jnp.exp(log_x) / scale) ** 2)


def schools_data() -> Columns:
    rng = np.random.default_rng(1)
    se = rng.uniform(9, 18, 8)
    return {"y": rng.normal(rng.normal(6, 5, 8), se), "se": se}


def schools_pymc(data: Columns) -> None:
    import pymc as pm

    theta = pm.Normal("mu", 0, 5) + pm.HalfCauchy("tau", 5) * pm.Normal("z", shape=8)
    pm.Normal("y", theta, data["se"], observed=data["y"])


def schools_density(data: Columns, u: Any) -> Any:
    import jax.numpy as jnp

    prior = normal(u[0], 0, np.log(5)) + half_cauchy(u[1], 5) + normal(u[2:], 0, 0.0)
    return prior + normal(data["y"], u[0] + jnp.exp(u[1]) * u[2:], np.log(data["se"]))


def regression_data() -> Columns:
    rng = np.random.default_rng(2)
    x = rng.normal(100, 15, 434)
    return {"x": x, "y": rng.normal(26 + 0.6 * x, 18)}


def regression_pymc(data: Columns) -> None:
    import pymc as pm

    b = pm.Flat("b", shape=2)
    pm.Normal("y", b[0] + b[1] * data["x"], pm.HalfCauchy("s", 2.5), observed=data["y"])


def regression_density(data: Columns, u: Any) -> Any:
    return half_cauchy(u[2], 2.5) + normal(data["y"], u[0] + u[1] * data["x"], u[2])


def series_data() -> Columns:
    rng = np.random.default_rng(3)
    y = np.zeros(300)
    for t in range(LAGS, len(y)):
        y[t] = rng.normal(y[t - LAGS : t] @ [-0.3, 0, 0.1, 0.4, 0.7], 0.15)
    return {"y": y[100:]}


def lagged(y: Values) -> Values:
    return np.column_stack([y[LAGS - lag : -lag] for lag in range(1, LAGS + 1)])


def series_pymc(data: Columns) -> None:
    import pymc as pm

    mean = pm.Normal("a", 0, 10) + lagged(data["y"]) @ pm.Normal("b", 0, 10, shape=LAGS)
    pm.Normal("y", mean, pm.HalfCauchy("s", 2.5), observed=data["y"][LAGS:])


def series_density(data: Columns, u: Any) -> Any:
    prior = normal(u[:-1], 0, np.log(10)) + half_cauchy(u[-1], 2.5)
    return prior + normal(data["y"][LAGS:], u[0] + lagged(data["y"]) @ u[1:-1], u[-1])


def gaussian_density(_: Columns, x: Any) -> Any:
    u = x / SCALES
    innovations = u[1:] - CORRELATION * u[:-1]
    return -(u[0] ** 2) / 2 - (innovations**2).sum() / (2 * (1 - CORRELATION**2))


def gaussian_pymc(data: Columns) -> None:
    import pymc as pm

    pm.Potential("density", gaussian_density(data, pm.Flat("x", shape=len(SCALES))))


def glm_data() -> Columns:
    """Nine predictors, and a real, a binary and a counted response to them."""
    rng = np.random.default_rng(4)
    x = rng.normal(size=(9, 1000))
    mean = 0.5 + rng.normal(0, 0.4, 9) @ x
    predictors: Columns = {f"x{k}": column for k, column in enumerate(x, 1)}
    responses: Columns = {
        "y": mean + rng.standard_t(4, 1000),
        "hit": (rng.logistic(mean) > 0).astype(np.float64),
        "count": rng.poisson(np.exp(mean)).astype(np.float64),
    }
    return predictors | responses


SERIES_MEAN = "a" + "".join(f" + b[{k}]*y[{LAGS + 1 - k}..{200 - k}]" for k in range(1, LAGS + 1))
MODELS = {
    "schools": Model(
        schools_data(),
        declared(
            "mu ~ normal(0, 5)",
            "tau ~ truncated(cauchy(0, 5), 0, inf)",
            "z[8] ~ normal(0, 1)",
            "observe y ~ normal(mu + tau*z, se)",
        ),
        schools_pymc,
        10,
        schools_density,
    ),
    "regression": Model(
        regression_data(),
        declared(
            "b[2] in -inf..inf",
            "s ~ truncated(cauchy(0, 2.5), 0, inf)",
            "observe y ~ normal(b[1] + b[2]*x, s)",
        ),
        regression_pymc,
        3,
        regression_density,
    ),
    "autoregression": Model(
        series_data(),
        declared(
            "a ~ normal(0, 10)",
            f"b[{LAGS}] ~ normal(0, 10)",
            "s ~ truncated(cauchy(0, 2.5), 0, inf)",
            f"observe y[{LAGS + 1}..200] ~ normal({SERIES_MEAN}, s)",
        ),
        series_pymc,
        LAGS + 2,
        series_density,
    ),
    "gaussian": Model(
        {},
        [
            *declared("x[100] in -inf..inf", "u = x/(0.1*100^((seq(100) - 1)/99))"),
            "--log-density",
            f"-u[1]^2/2 - sum((u[2..100] - {CORRELATION}*u[1..99])^2)/(2*(1 - {CORRELATION}^2))",
        ],
        gaussian_pymc,
        len(SCALES),
        gaussian_density,
    ),
}
