"""The 273,000 test cases of Andersen and Lake (2018)."""

import itertools

LEVELS = (100.0001, 101.0, 110.0, 200.0, 1000.0, 10000.0)
FORWARDS_AND_STRIKES = (
    [(100.0, level) for level in LEVELS] + [(100.0, 100.0)] + [(level, 100.0) for level in LEVELS]
)
MATURITIES = (0.0025, 0.1, 0.5, 2.0, 10.0, 30.0)
VARIANCES = (1e-4, 0.0025, 0.04, 0.25, 1.0)
PARAMETERS = [
    dict(zip(("v0", "kappa", "theta", "sigma", "rho"), values, strict=True))
    for values in itertools.product(
        VARIANCES,
        (0.01, 0.1, 0.5, 2.0),
        VARIANCES,
        (1e-4, 0.1, 0.5, 1.0, 3.0),
        (-0.95, -0.5, -0.1, 0.0, 0.1, 0.5, 0.95),
    )
]
