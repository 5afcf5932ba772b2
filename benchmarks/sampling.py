"""Drawing an ensemble, beside NumPy drawing as many correlated normal vectors."""

import timeit

import numpy as np

import recon

MEMBERS, LEVELS, REPEATS = 10_000, 400, 5


def compare() -> dict[str, str]:
    model = recon.fit_atmosphere(recon.sample_atmosphere("gram-like", 500).isel(altitude=slice(LEVELS)))
    factor = np.linalg.cholesky(model["correlation"].to_numpy())
    ours, baseline = (
        min(timeit.repeat(draw, number=1, repeat=REPEATS))
        for draw in (
            lambda: recon.sample_atmosphere(model, MEMBERS),
            lambda: np.random.default_rng(0).standard_normal((MEMBERS, LEVELS)) @ factor.T,
        )
    )
    return {
        "sampling": f"Drawing {MEMBERS:,} members of {LEVELS} levels, with pressure, temperature and winds, takes "
        f"{ours:.2f} s. That is {ours / baseline:.1f} times what NumPy takes to draw as many correlated normal "
        "vectors, given their Cholesky factor."
    }


if __name__ == "__main__":
    print(*compare().values())
