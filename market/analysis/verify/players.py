"""Each player's payoff, as the manual's model states it, and the most that it could be."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, eye_array

from nashgrid.agents import InputError
from nashgrid.agents.fields import Array
from nashgrid.market.analysis.verify.choices import Choice, joint_limits
from nashgrid.market.analysis.verify.demand import ResidualDemand, Trading, read_trading
from nashgrid.market.analysis.verify.search import Problem, Term, best_payoff
from nashgrid.market.engine.problem.adders import NO_ADDERS
from nashgrid.market.results.result import Result
from nashgrid.market.sizing.result import Sizing

SYSTEM_OPERATOR = "the system operator"
NEGLIGIBLE = 1e-10  # as a share of the market's turnover
ROLLING = (
    "verify (--verify) cannot check a rolling horizon: each window is an equilibrium on its own"
    " forecasts, and the hours that stand are not one. Verify the case without its `rolling` table."
)


def verify(result: Result | Sizing) -> pd.DataFrame:
    """owner, payoff, best_payoff, gain: each player solves its problem again, with scipy.

    The problems are built from the firms' own methods and the demand curves, and share nothing with
    the game that was solved. At an equilibrium every gain is next to 0. It is infinite if the
    reported schedule breaks the player's limits. Money is expected, over the horizon.

    A payoff is the player's profit, less its offers and its conduct times the value of its
    contracts. That of an owner averse to risk is its profit, weighted towards its worst scenarios.
    A firm that follows a rule has a row under its own name, and may well gain.
    """
    result = result.result if isinstance(result, Sizing) else result
    if not isinstance(result, Result):
        raise InputError(f"verify() needs what `solve` or `size` returned, not {result!r:.60}.")
    if result.case.rolling:
        raise InputError(ROLLING)
    with np.errstate(all="ignore"):  # far along a curve, a price may overflow
        choices = [Choice(result.case, name, firm) for name, firm in result.outcomes.items()]
        trading, players = read_trading(result, choices), dict[tuple[str, bool], list[Choice]]()
        for choice in choices:
            name = choice.owner if choice.firm.optimises else choice.name
            key = SYSTEM_OPERATOR if choice.is_ac_line else name, choice.firm.optimises
            players.setdefault(key, []).append(choice)
        negligible, rows = NEGLIGIBLE * turnover(result), []
        for (name, _), own in players.items():
            player = Player(result, trading, own, choices)
            problem = player.problem()
            payoff = problem.payoff(player.reported) if problem.allows(player.reported) else -np.inf
            found = [best_payoff(problem, x, negligible) for x in player.starts(problem)]
            best = float(np.maximum(np.fmax.reduce(found), payoff))
            rows.append((name, payoff, best, best - payoff if payoff > -np.inf else np.inf))
    return pd.DataFrame(rows, columns=["owner", "payoff", "best_payoff", "gain"])


def turnover(result: Result) -> float:
    """The money that is expected to change hands for energy, or 1 if that is less."""
    nodes, paid = list(result.case.nodes), np.zeros_like(result.price[:, 0])
    for firm in result.outcomes.values():
        paid += sum(abs(result.price[:, nodes.index(n)] * mw) for n, mw in firm.injections.items())
    return max(float(result.case.probabilities @ paid.sum(1)) * result.case.step_hours, 1.0)


class Player:
    """Its choice `x` is that of each of its firms in turn."""

    def __init__(
        self,
        result: Result,
        trading: Mapping[str, Trading],
        own: Sequence[Choice],
        everyone: Sequence[Choice],
    ) -> None:
        self.result, self.trading, self.own = result, trading, own
        self.conduct, self.shape = own[0].firm.conduct, result.price[:, 0].shape
        self.limits, self.angles = joint_limits(own)
        ends = np.cumsum([0, *(choice.schedule.size for choice in own)])
        self.spans = [slice(*ends[i : i + 2]) for i in range(len(own))]
        self.reported = np.concatenate([*(c.schedule.ravel() for c in own), self.angles])
        self.pick = eye_array(len(self.reported), format="csr")
        self.volume = _volume(trading, everyone)
        # It steers only its own firms, but it minds all that its owner has.
        self.held = [choice for choice in everyone if choice.owner == own[0].owner]
        self.markets = list(self._markets())
        self.nets = [self._sold(c, span, c.nodes) for c, span in self._firms()]
        self.revenue = sum(
            self._sold(choice, span, [place]).multiply(self._price(place).reshape(-1, 1))
            for choice, span in self._firms()
            for place in choice.sales
        )

    def problem(self) -> Problem:
        case = self.result.case
        lower, upper = (
            np.concatenate([*(c.feasible_set[i].ravel() for c in self.own), self.angles + far])
            for i, far in enumerate((-np.inf, np.inf))
        )
        level, attitude = sum(map(self._payoff, self.own)), (0.0, 1.0)
        averse = case.risk_aversion.get(self.own[0].owner)
        if averse and averse.weight and self.own[0].firm.optimises:
            # Scenarios rank by real profit, to which a deviation adds what it adds to the payoff.
            level, attitude = sum(map(self._hedged_profit, self.held)), (averse.weight, averse.tail)
        level = level - self._hourly(self.reported)

        def values(x: Array) -> Array:
            return np.asarray((level + self._hourly(x)).sum(1) * case.step_hours)

        scales = case.probabilities, case.step_hours, float(abs(self.result.price).mean()) + 1e-3
        size = abs(self.reported) + np.clip(upper - lower, self.volume / 1000, self.volume)
        return Problem(lower, upper, self.limits, size, self._terms, values, *scales, *attitude)

    def starts(self, problem: Problem) -> Iterator[Array]:
        """Where its payoff may have several peaks, the search also begins at both ends."""
        yield self.reported
        if any(demand.has_peaks for _, demand, _ in self.markets):
            for far in (-self.volume, self.volume):
                yield np.clip(self.reported + far, problem.lower, problem.upper)

    def _hourly(self, x: Array) -> Array:
        """The payoff in each slot, but for a constant."""
        move = x - self.reported
        money = self._in_slots(self.revenue, move)
        for sums, demand, _ in self.markets:
            money += demand.worth(self._in_slots(sums, move))
        for (choice, span), net in zip(self._firms(), self.nets, strict=True):
            money -= choice.costs(x[span].reshape(choice.schedule.shape))
            money -= self._added(choice, _net(choice) + self._in_slots(net, move))
        return money

    def _terms(self, x: Array) -> list[Term]:
        move, endless = x - self.reported, np.full(self.shape[0] * self.shape[1], np.inf)
        terms = [Term(csr_array(self.revenue), lambda more: more, -endless, endless)]
        for sums, demand, reach in self.markets:
            terms.append(_term(sums, demand.worth, self._in_slots(sums, move), reach))
        for (choice, span), net in zip(self._firms(), self.nets, strict=True):
            if choice.adders is not NO_ADDERS:
                now, added = _net(choice) + self._in_slots(net, move), partial(self._added, choice)
                terms.append(_term(net, _negative(added), now, self._reach(net)))
            terms += self._cost_terms(choice, span, x[span].reshape(choice.schedule.shape))
        return terms

    def _cost_terms(self, choice: Choice, span: slice, schedule: Array) -> Iterator[Term]:
        """Each variable is moved alone. What they cost together is left to the next step."""
        lower, upper, _ = choice.feasible_set
        columns = np.arange(span.start, span.stop).reshape(len(schedule), -1)
        for i, now in enumerate(schedule):

            def saved(value: Array, i: int = i) -> Array:
                value = np.clip(value, lower[i], upper[i])
                return -choice.costs(np.concatenate([schedule[:i], [value], schedule[i + 1 :]]))

            rate = max(
                abs(each[:, columns[i] - span.start]).max() for each in choice.rates.values()
            )
            usual = max(self.volume / (rate or 1.0), abs(now).max())
            reach = np.minimum(upper[i] - lower[i], usual)
            term = _term(self.pick[columns[i]], saved, now, reach)
            down, up = np.clip(lower[i] - now, -reach, 0), np.clip(upper[i] - now, 0, reach)
            if term.rise(down.ravel()).any() or term.rise(up.ravel() / 2).any():
                yield term._replace(down=down.ravel(), up=up.ravel())

    def _markets(self) -> Iterator[tuple[csr_array, ResidualDemand, Array]]:
        """A strategic player faces each zone as one market, and a price-taker each place alone."""
        together: dict[object, list[str]] = {}
        for name, place in self.trading.items():
            together.setdefault(place.zone if self.conduct else name, []).append(name)
        for names in together.values():
            if not any(name in choice.sales for name in names for choice in self.own):
                continue
            sums = sum(self._sold(choice, span, names) for choice, span in self._firms())
            position = np.zeros(self.shape)
            for choice, name in product(self.held, names):
                position += choice.sales.get(name, 0) - choice.contracts.get(name, 0)
            demand = ResidualDemand([self.trading[name] for name in names], self.conduct, position)
            yield sums, demand, self._reach(sums)

    def _reach(self, sums: csr_array) -> Array:
        """How far its bounds let these sums move, up to the size of the whole market."""
        ranges = [(c.feasible_set[1] - c.feasible_set[0]).ravel() for c in self.own]
        ranges = np.minimum(np.concatenate([*ranges, 0 * self.angles]), 1e100)
        return np.minimum(self._in_slots(abs(sums), ranges), self.volume)

    def _added(self, choice: Choice, net: Array) -> Array:
        """What it acts as if it paid for its net injection: fuel, offers, taxes and permits."""
        permits = choice.adders.permits.items()
        price = sum(rate * self.result.market_price[cap] for cap, rate in permits)
        return np.asarray(choice.adders.hourly(net) + price * net)

    def _payoff(self, choice: Choice) -> Array:
        earned = sum(self._price(place) * mw for place, mw in choice.sales.items())
        hedged = sum(self._price(node) * mw for node, mw in choice.contracts.items())
        spent = choice.costs(choice.schedule) + self._added(choice, _net(choice))
        return np.asarray(earned - self.conduct * hedged - spent)

    def _hedged_profit(self, choice: Choice) -> Array:
        """Real profit, with contracts struck at the expected price."""
        net, adders = _net(choice), choice.adders
        profit = self._payoff(choice) + (adders.offer + adders.offer_slope * net / 2) * net
        for node, mw in choice.contracts.items():
            strike = self.result.case.probabilities @ self._price(node)
            profit += (strike - (1 - self.conduct) * self._price(node)) * mw
        return np.asarray(profit)

    def _price(self, place: str) -> Array:
        return self.trading[place].price * self.trading[place].hourly

    def _firms(self) -> Iterator[tuple[Choice, slice]]:
        return zip(self.own, self.spans, strict=True)

    def _sold(self, choice: Choice, span: slice, places: Sequence[str]) -> csr_array:
        """(slots, x): what one of its firms sells in these places together."""
        none = csr_array((self.shape[0] * self.shape[1], choice.schedule.size))
        return sum((choice.rates.get(place, none) for place in places), none) @ self.pick[span]

    def _in_slots(self, sums: csr_array, move: Array) -> Array:
        return np.asarray(sums @ move).reshape(self.shape)


def _term(sums: csr_array, money: Callable[[Array], Array], now: Array, reach: Array) -> Term:
    here = money(now)

    def rise(move: Array) -> Array:
        return (money(now + move.reshape(now.shape)) - here).ravel()

    return Term(sums, rise, -reach.ravel(), reach.ravel())


def _negative(cost: Callable[[Array], Array]) -> Callable[[Array], Array]:
    return lambda mw: -cost(mw)


def _net(choice: Choice) -> Array:
    return np.asarray(sum(choice.sales[node] for node in choice.nodes))


def _volume(trading: Mapping[str, Trading], choices: Sequence[Choice]) -> float:
    """The most MW that the market trades at once. If it is idle, what its curves would take."""
    traded = np.max(sum(abs(mw) for choice in choices for mw in choice.sales.values()))
    curves = [(place.node, place.price) for place in trading.values() if place.node.sloped]
    wanted = [np.median(abs(p / node.demand.price_slope(p - node.floor))) for node, p in curves]
    return float(traded or np.nanmax([1.0, *wanted]))
