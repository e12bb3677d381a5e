"""The checked keywords of a simulation."""

import secrets
from dataclasses import dataclass
from typing import Any

from heston_lib._core import checks
from heston_lib.simulation._schemes import BY_NAME, LOG, Scheme

MAX_PATHS, MAX_STEPS = 10**10, 100_000
_SHARE = checks.Range(0.0, 1.0, "from 0 to 1")


@dataclass(frozen=True)
class Settings:
    """The keywords that `simulate` and `monte_carlo` share."""

    paths: int
    steps: int
    scheme: Scheme
    seed: int
    antithetic: bool
    negative_variance: str
    price_step: int
    weight: float

    @classmethod
    def of(
        cls,
        paths: int,
        steps: int,
        scheme: Any,
        seed: int | None,
        antithetic: bool,
        negative_variance: str,
        log_price: bool,
        weight: float,
    ) -> "Settings":
        if not isinstance(scheme, Scheme):
            checks.choice("scheme", scheme, BY_NAME)
        chosen = scheme if isinstance(scheme, Scheme) else BY_NAME[scheme]
        checks.choice("antithetic", antithetic, (True, False))
        checks.choice("log_price", log_price, (True, False))
        checks.choice(
            "negative_variance", negative_variance, ("truncate", "reflect", "full_truncation")
        )
        paths = checks.count("paths", paths, 1, MAX_PATHS)
        if antithetic and paths % 2:
            raise ValueError(f"paths must be even when antithetic=True, got {paths}")
        if negative_variance == "full_truncation" and scheme != "euler":
            raise ValueError(
                f"negative_variance='full_truncation' needs scheme='euler', got {scheme!r}"
            )
        if (weight := _SHARE.number("weight", weight)) != 0.5 and scheme != "weighted_milstein":
            raise ValueError(f"weight={weight} needs scheme='weighted_milstein', got {scheme!r}")
        if (price_step := LOG if log_price else chosen.price_step) is None:
            raise ValueError(f"log_price must be True for {scheme!r}, which has its own log step")
        steps = checks.count("steps", steps, 1, MAX_STEPS)
        seed = secrets.randbits(63) if seed is None else checks.count("seed", seed, 0, 2**64 - 1)
        return cls(paths, steps, chosen, seed, antithetic, negative_variance, price_step, weight)
