"""QuantLib, set up so that a timing measures its pricing and not the building of its objects."""

import QuantLib as ql

TODAY = ql.Date(2, 1, 2025)


def quantlib_model(model, market):
    ql.Settings.instance().evaluationDate = TODAY
    rate, dividend = (
        ql.YieldTermStructureHandle(ql.FlatForward(TODAY, value, ql.Actual365Fixed()))
        for value in (market.rate, market.dividend)
    )
    spot = ql.QuoteHandle(ql.SimpleQuote(market.spot))
    parameters = model.v0, model.kappa, model.theta, model.sigma, model.rho
    return ql.HestonModel(ql.HestonProcess(rate, dividend, spot, *parameters))


def quantlib_calls(engine, strikes, days):
    """A function that reprices these calls from scratch."""
    options = []
    for strike, day in zip(strikes, days, strict=True):
        payoff = ql.PlainVanillaPayoff(ql.Option.Call, float(strike))
        options.append(ql.VanillaOption(payoff, ql.EuropeanExercise(TODAY + int(day))))
        options[-1].setPricingEngine(engine)

    def reprice():
        for option in options:
            option.recalculate()
        return [option.NPV() for option in options]

    return reprice


def quantlib_american(model, market, strike, days, kind, grid):
    """A function that reprices the option on a grid of (steps, prices, variances)."""
    engine = ql.FdHestonVanillaEngine(quantlib_model(model, market), *grid)
    payoff = ql.PlainVanillaPayoff(ql.Option.Call if kind == "call" else ql.Option.Put, strike)
    option = ql.VanillaOption(payoff, ql.AmericanExercise(TODAY, TODAY + days))
    option.setPricingEngine(engine)

    def reprice():
        option.recalculate()
        return option.NPV()

    return reprice
