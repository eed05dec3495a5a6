"""American puts by QuantLib's finite differences.

The arguments are the model (heston or black-scholes) and its counts of steps. Prints the seconds, and then the prices.
For Heston's model the five spots are read from one solve each, since the engine gives one price at a time.
"""

import sys
import time

import QuantLib as ql

TODAY = ql.Date(1, 1, 2025)
DAYS = ql.Actual360()


def curve(rate: float) -> ql.YieldTermStructureHandle:
    return ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, DAYS))


def price(engine: ql.PricingEngine, strike: float, days: int) -> float:
    option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, strike), ql.AmericanExercise(TODAY, TODAY + days))
    option.setPricingEngine(engine)
    return float(option.NPV())


def heston(steps: list[int]) -> list[float]:
    prices = []
    for spot in range(8, 13):
        quote = ql.QuoteHandle(ql.SimpleQuote(spot))
        process = ql.HestonProcess(curve(0.1), curve(0), quote, 0.0625, 5, 0.16, 0.9, 0.1)
        prices.append(price(ql.FdHestonVanillaEngine(ql.HestonModel(process), *steps), 10, 90))
    return prices


def black_scholes(steps: list[int]) -> list[float]:
    volatility = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(TODAY, ql.NullCalendar(), 0.3, DAYS))
    process = ql.BlackScholesProcess(ql.QuoteHandle(ql.SimpleQuote(100)), curve(0.05), volatility)
    return [price(ql.FdBlackScholesVanillaEngine(process, *steps), 100, 360)]


ql.Settings.instance().evaluationDate = TODAY
start = time.perf_counter()
found = (heston if sys.argv[1] == "heston" else black_scholes)([int(count) for count in sys.argv[2:]])
print(time.perf_counter() - start, *found)
