"""Prices and Greeks of any model in mpmath: Kahl's (2008) step, on Lewis's line, differenced."""

import mpmath as mp

import heston_lib as hl

BUMP = mp.mpf(10) ** -12


def factors_of(model):
    """For each factor, v0 and the periods' [end, kappa, theta, sigma, rho] in calendar order."""
    if isinstance(model, hl.DoubleHeston):
        return factors_of(model.first) + factors_of(model.second)
    columns = model.kappa, model.theta, model.sigma, model.rho
    if isinstance(model, hl.Heston):
        return [(model.v0, [[mp.inf, *columns]])]
    return [(model.v0, list(map(list, zip([*model.times[:-1], mp.inf], *columns, strict=True))))]


def coefficients(z, maturity, periods, now=0, last=0):
    """C and D, from the last period back to the first."""
    level, slope, begins = 0, last, [now] + [period[0] for period in periods[:-1]]
    for begin, (end, *values) in zip(begins[::-1], periods[::-1], strict=True):
        if (tau := min(end, mp.mpf(maturity)) - mp.mpf(begin)) > 0:
            kappa, theta, sigma, rho = map(mp.mpf, values)
            beta = kappa - 1j * rho * sigma * z
            d = mp.sqrt(beta**2 + sigma**2 * z * (z + 1j))
            c = (beta - d - slope * sigma**2) / (beta + d - slope * sigma**2)
            fall = c * mp.exp(-d * tau)
            level += (
                kappa * theta / sigma**2 * ((beta - d) * tau - 2 * mp.log((1 - fall) / (1 - c)))
            )
            slope = (beta - d - (beta + d) * fall) / (sigma**2 * (1 - fall))
    return level, slope


@mp.workdps(50)
def call_greeks(model, market, strikes, maturity, price_only=False):
    """By name, a list over the strikes. A parameter's name has a prime."""
    factors, spacing = factors_of(model), mp.mpf(1) / 64
    variances = [mp.mpf(v0) for v0, _ in factors]

    def pieces(z, now=0, factors=factors):
        return [coefficients(z, maturity, periods, now) for _, periods in factors]

    nodes = []
    while (
        not nodes
        or sum(c + v * d for (c, d), v in zip(nodes[-1][1], variances, strict=True)).real > -45
    ):
        z = mp.sinh(spacing * len(nodes)) - 0.5j
        nodes.append((z, pieces(z)))

    def calls(spot=0, rate=0, vol=0, now=0, moved=None, starts=variances):
        years, scale = maturity - mp.mpf(now), (1 + vol / mp.sqrt(sum(variances))) ** 2
        rate += mp.mpf(market.rate)
        forward = (market.spot + mp.mpf(spot)) * mp.exp((rate - market.dividend) * years)
        terms = []
        for n, (z, known) in enumerate(nodes):
            found = pieces(z, now, moved or factors) if now or moved else known
            log_phi = sum(c + scale * v * d for (c, d), v in zip(found, starts, strict=True))
            weight = spacing * mp.cosh(spacing * n) / (2 if n == 0 else 1) / (z.real**2 + 0.25)
            terms.append((z.real, weight * mp.exp(log_phi)))
        sums = (
            mp.fsum(t * mp.expj(u * mp.log(forward / k)) for u, t in terms).real
            * mp.sqrt(forward * k)
            for k in strikes
        )
        return mp.matrix([mp.exp(-rate * years) * (forward - total / mp.pi) for total in sums])

    h, here = BUMP, calls()
    found = {"price": here}
    if price_only:
        return {"price": list(map(float, here))}
    for name, second, argument in (("delta", "gamma", "spot"), ("vega", "volga", "vol")):
        up, down = calls(**{argument: h}), calls(**{argument: -h})
        found[name], found[second] = (up - down) / (2 * h), (up - 2 * here + down) / h**2
    found["vanna"] = (
        (calls(spot=h, vol=h) + calls(spot=-h, vol=-h) - 2 * here) / h**2
        - found["gamma"]
        - found["volga"]
    ) / 2
    h = BUMP**2
    found["rho"], found["theta"] = (calls(rate=h) - here) / h, (calls(now=h) - here) / h

    for f, (_, periods) in enumerate(factors):
        starts = [v + h * (g == f) for g, v in enumerate(variances)]
        found["v0" + (f"_{f + 1}" if len(factors) > 1 else "") + "'"] = (
            calls(starts=starts) - here
        ) / h
        for p in range(len(periods)):
            for column, name in enumerate(("kappa", "theta", "sigma", "rho"), 1):
                moved = factors_of(model)
                moved[f][1][p][column] += h
                suffix = "" if isinstance(model, hl.Heston) else f"_{f + p + 1}"
                found[name + suffix + "'"] = (calls(moved=moved) - here) / h
    return {name: [float(value) for value in values] for name, values in found.items()}
