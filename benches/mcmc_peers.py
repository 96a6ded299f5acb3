"""One peer on one model, for benches/mcmc.py.

Usage: python3 benches/mcmc_peers.py PEER MODEL OUT.npz

Each peer has the setting that suits correlated parameters. It compiles first, and is then timed.
"""

import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from mcmc_models import MODELS, Model, Values

# NUTS has Stan's default lengths. ChEES is made for many short chains.
NUTS_CHAINS = 4
NUTS_WARMUP = 1000
DRAWS = 1000
CHEES_CHAINS = 64
CHEES_WARMUP = 500
CHEES_FIRST_STEP = 0.1
CHEES_LEARNING_RATE = 0.1

# Warms up and samples. The draws are indexed by chain, iteration and parameter.
Sampler = Callable[[], Values]


def nutpie_low_rank(model: Model) -> Sampler:
    import nutpie
    import pymc

    with pymc.Model() as declared:
        model.pymc(model.data)
    compiled = nutpie.compile_pymc_model(declared)

    def sample() -> Values:
        posterior = nutpie.sample(
            compiled,
            chains=NUTS_CHAINS,
            tune=NUTS_WARMUP,
            draws=DRAWS,
            cores=1,
            seed=1,
            low_rank_modified_mass_matrix=True,
            save_warmup=False,
            progress_bar=False,
        ).posterior
        parts = [posterior[each.name].values for each in declared.free_RVs]
        return np.concatenate([part.reshape(NUTS_CHAINS, DRAWS, -1) for part in parts], axis=2)

    return sample


def compiled_by_jax(run: Callable[[Any, Any], Any], chains: int, model: Model) -> Sampler:
    """Compiles `run(key, starts)`. The chains start between -2 and 2, as Stan's do."""
    import jax

    jax.config.update("jax_enable_x64", True)
    key = jax.random.key(1)
    starts = np.random.default_rng(1).uniform(-2, 2, (chains, model.dimensions))
    compiled = jax.jit(run).lower(key, starts).compile()
    return lambda: np.asarray(compiled(key, starts))


def numpyro_dense(model: Model) -> Sampler:
    import jax
    from numpyro.infer import MCMC, NUTS

    def chain(inputs: tuple[Any, Any]) -> Any:
        kernel = NUTS(potential_fn=lambda u: -model.log_density(model.data, u), dense_mass=True)
        mcmc = MCMC(kernel, num_warmup=NUTS_WARMUP, num_samples=DRAWS, progress_bar=False)
        mcmc.run(inputs[0], init_params=inputs[1])
        return mcmc.get_samples()

    def run(key: Any, starts: Any) -> Any:
        return jax.lax.map(chain, (jax.random.split(key, NUTS_CHAINS), starts))

    return compiled_by_jax(run, NUTS_CHAINS, model)


def blackjax_chees(model: Model) -> Sampler:
    import blackjax
    import jax
    import optax
    from blackjax.adaptation.base import get_filter_adapt_info_fn

    log_density = partial(model.log_density, model.data)

    def run(key: Any, starts: Any) -> Any:
        warmup_key, sampling_key = jax.random.split(key)
        warmup = blackjax.chees_adaptation(
            log_density, CHEES_CHAINS, adaptation_info_fn=get_filter_adapt_info_fn()
        )
        optimiser = optax.adam(CHEES_LEARNING_RATE, b1=0, b2=0.95)
        (states, tuned), _ = warmup.run(
            warmup_key, starts, CHEES_FIRST_STEP, optimiser, CHEES_WARMUP
        )
        step = jax.vmap(blackjax.dynamic_hmc(log_density, **tuned).step)

        def iterate(states: Any, key: Any) -> tuple[Any, Any]:
            states, _ = step(jax.random.split(key, CHEES_CHAINS), states)
            return states, states.position

        _, draws = jax.lax.scan(iterate, states, jax.random.split(sampling_key, DRAWS))
        return draws.swapaxes(0, 1)

    return compiled_by_jax(run, CHEES_CHAINS, model)


PEERS = {"nutpie": nutpie_low_rank, "NumPyro": numpyro_dense, "BlackJAX": blackjax_chees}

if __name__ == "__main__":
    sampler = PEERS[sys.argv[1]](MODELS[sys.argv[2]])
    began = time.process_time()
    draws = sampler()
    ended = time.process_time()
    np.savez(sys.argv[3], draws=draws, seconds=[ended - began, ended])
