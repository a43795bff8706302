"""Pricing all markets, from the sources of supply down to the services."""

from dataclasses import dataclass, replace

import numpy as np

from musexr.muse2.dispatch.result import Dispatch
from musexr.muse2.pricing.strategies import STRATEGIES, PriceQuote, PricingStrategies
from musexr.outcome import Floats, Ints
from musexr.system import System
from musexr.system.costs import Levies
from musexr.system.layers import Layer, is_trading, markets_of

_MOST_TRADE_ROUNDS = 100


@dataclass(frozen=True)
class Prices:
    """A year's prices by market and slice, which the next year's agents go by. NaN is no price, and counts as 0."""

    market: Floats
    shadow: Floats
    fallback: Floats
    #: By volume limit: the levy that its dual amounts to
    limit_levy: Floats
    #: The process that set each market price, and the prices that exist in the order in which they were set
    setter: Ints
    order: Ints

    def raised_by(self, rise: Floats) -> "Prices":
        """Add the same to all three kinds of price."""
        market, shadow, fallback = (np.nan_to_num(price) + rise for price in (self.market, self.shadow, self.fallback))
        return replace(self, market=market, shadow=shadow, fallback=fallback)

    def moved(self, after: "Prices", system: System) -> Ints:
        """List the markets whose annual mean price has changed by more than the tolerance, or is gone."""
        priced = ~np.isnan(self.market).all(-1)
        old, new = (np.nansum(prices.market * system.time.duration, axis=-1) for prices in (self, after))
        changed = (np.abs(new - old) > system.settings.price_tolerance * np.abs(old)) | np.isnan(after.market).all(-1)
        return np.flatnonzero(priced & changed)


def set_prices(layers: list[Layer], priced: Dispatch, reported: Dispatch, levies: Levies) -> Prices:
    """Price every market by its own strategy, and again by the fallback strategy where the method uses that.

    ``priced`` is the dispatch with probes, whose duals are the shadow prices. ``reported`` is that of the results.
    """
    system = priced.system
    limit_levy = priced.limit_levy * system.limits.acts_as_levy
    ran = reported if system.method.prices_from_reported_activity else priced
    strategies = PricingStrategies(priced, ran, levies + system.limits.as_levies(limit_levy))
    own = system.markets.strategy
    quote = _price_layers(strategies, layers, own, priced.shadow_price)
    fallback = quote.price
    on_fallback = np.where(system.markets.balanced, system.settings.fallback_pricing_strategy, "unpriced")
    if system.method.runs_on_shadow_prices and (on_fallback != own).any():
        fallback = _price_layers(strategies, layers, on_fallback, priced.shadow_price).price
    return Prices(quote.price, priced.shadow_price, fallback, limit_levy, quote.setter, _order(system, layers, quote))


def _price_layers(
    strategies: PricingStrategies, layers: list[Layer], strategy: np.ndarray, shadow: Floats
) -> PriceQuote:
    """Price the layers in order, so that each market knows the prices of its inputs."""
    result = PriceQuote(np.full(shadow.shape, np.nan), np.full(shadow.shape, -1), np.zeros(shadow.shape, dtype=bool))

    def price(markets: Ints) -> None:
        for name in STRATEGIES:
            chosen = markets[strategy[markets] == name]
            if len(chosen):
                quote = strategies.quote(name, chosen, result.price)
                result.price[chosen] = np.where(np.isnan(quote.price), result.price[chosen], quote.price)
                result.setter[chosen], result.by_probe[chosen] = quote.setter, quote.by_probe

    for layer in layers:
        # The markets of a cycle need each other's prices, so they start from their shadow prices.
        in_cycles = markets_of([member for member in layer if len(member) > 1])
        in_cycles = in_cycles[strategy[in_cycles] != "unpriced"]
        result.price[in_cycles] = shadow[in_cycles]
        # A cycle within a region is priced one market at a time, the suppliers first.
        queues = [member[::-1] for member in layer if not is_trading(strategies.system, member)]
        for place in range(max(map(len, queues), default=0)):
            price(np.array([queue[place] for queue in queues if place < len(queue)]))
        # Trade may run either way in each slice, so those markets are priced together until they agree.
        trading = markets_of([member for member in layer if is_trading(strategies.system, member)])
        for _ in range(_MOST_TRADE_ROUNDS if len(trading) else 0):
            before = result.price[trading]
            price(trading)
            if np.allclose(result.price[trading], before, rtol=1e-12, atol=0, equal_nan=True):
                break
    return result


def _order(system: System, layers: list[Layer], quote: PriceQuote) -> Ints:
    """List the (market, slice) cells that have a price, flattened, in the order of MUSE2's output file."""
    markets = [markets_of(layer) for layer in layers]
    if system.method.prices_by_strategy:
        rank = np.array([STRATEGIES.index(name) if name in STRATEGIES else 0 for name in system.markets.strategy])
        markets = [layer[np.lexsort([layer, system.markets.commodity[layer], rank[layer]])] for layer in markets]
    market = np.concatenate([np.zeros(0, dtype=np.int64), *markets])
    cells = (market[:, None] * system.time.count + np.argsort(quote.by_probe[market], kind="stable")).ravel()
    return cells[~np.isnan(quote.price.ravel()[cells])]
