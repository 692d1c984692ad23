"""Small PyPSA networks, in which every kind of input is set at random."""

from typing import Any

import numpy as np
import pypsa

Inputs = dict[str, Any]

STEPS = 4
RARELY = 0.004  # the chance of each input that is refused, so that most networks are compared
CARRIERS = {"coal": 0.34, "gas": 0.2, "wind": 0.0, "biomass": -0.05}
SIZES = {"Store": "e_nom", "Line": "s_nom", "Transformer": "s_nom"}
ONE_PORT = ("Generator", "StorageUnit", "Store")


class Dice:
    def __init__(self, seed: int) -> None:
        self.rng = np.random.default_rng(seed)

    def chance(self, share: float) -> bool:
        return self.rng.random() < share

    def number(self, low: float, high: float) -> float:
        return round(float(self.rng.uniform(low, high)), 3)

    def series(self, low: float, high: float, varies: float = 0.5) -> Any:
        if self.chance(varies):
            return [self.number(low, high) for _ in range(STEPS)]
        return self.number(low, high)

    def now_and_then(self, low: float, high: float) -> list[float]:
        """A value at one step, and none at the others."""
        step = self.rng.integers(STEPS)
        return [self.number(low, high) if at == step else np.nan for at in range(STEPS)]

    def pick(self, *options: Any) -> Any:
        return options[self.rng.integers(len(options))]

    def some(self, share: float, **inputs: Any) -> Inputs:
        """Each of these inputs, with this chance."""
        return {key: value for key, value in inputs.items() if self.chance(share)}


def _size(d: Dice, kind: str, low: float, high: float) -> Inputs:
    key = SIZES.get(kind, "p_nom")
    inputs: Inputs = {key: d.number(low, high)}
    sizes = {"_min": d.number(0, low), "_max": d.number(high, 2 * high)}
    inputs |= d.some(0.4, **{key + end: value for end, value in sizes.items()})
    inputs |= d.some(0.9, capital_cost=d.number(2, 90)) | d.some(0.1, fom_cost=d.number(0, 9))
    inputs |= d.some(0.05, active=False, build_year=d.pick(2020, 2040))
    if d.chance(0.1):
        inputs |= {"overnight_cost": d.number(1e4, 1e6), "discount_rate": 0.05, "lifetime": 3000}
    if d.chance(0.25):
        inputs |= {f"{key}_extendable": True} | d.some(0.1, **{f"{key}_set": low})
        inputs |= d.some(RARELY, **{f"{key}_mod": 7})
    return inputs


def _operation(d: Dice, grows: bool) -> Inputs:
    """What generators, links and processes share."""
    inputs = d.some(0.4, p_max_pu=d.series(0.4, 1.1)) | d.some(0.8, marginal_cost=d.series(-9, 90))
    inputs |= d.some(0.2, start_up_cost=50, shut_down_cost=9, stand_by_cost=7, min_up_time=3)
    inputs |= d.some(0.2, min_down_time=2, up_time_before=0, down_time_before=2)
    inputs |= d.some(0.1, maintenance_duration=2, maintenance_pu=0.5, maintenance_events=2)
    inputs |= d.some(RARELY if grows else 0.08, p_set=d.now_and_then(8, 12))
    return inputs | d.some(RARELY, committable=True, maintainable=True)


def _generator(d: Dice) -> Inputs:
    inputs = _size(d, "Generator", 30, 200)
    grows = "p_nom_extendable" in inputs
    inputs |= _operation(d, grows) | {"carrier": d.pick(*CARRIERS)}
    inputs |= d.some(0.3, p_min_pu=d.series(-0.2, 0.25), weight=2, q_set=5, control="PV")
    inputs |= d.some(0.6, efficiency=d.series(0.3, 0.6, varies=0.03))
    inputs |= d.some(0.15, sign=d.pick(-1, 0.5, 2, -0.5)) | d.some(RARELY, e_sum_min=20)
    if inputs.get("sign", 1) > 0 and "p_min_pu" not in inputs:
        inputs |= d.some(0.2, e_sum_max=d.number(50, 300), e_sum_min=-1)
    ramps = {"ramp_limit_up": d.number(0.1, 1.2), "ramp_limit_down": d.number(0.1, 1.2)}
    inputs |= d.some(RARELY if grows else 0.3, **ramps, p_init=d.number(0, 30))
    inputs |= d.some(0.05, ramp_limit_start_up=0.3, ramp_limit_shut_down=0.3)
    if not grows and d.chance(0.05):
        curve = {0.0: 0.0, 0.5: d.number(5, 40), 1.0: d.number(40, 90)}
        return {"p_nom": inputs["p_nom"], "carrier": inputs["carrier"], "marginal_cost": curve}
    return inputs | d.some(0.03, marginal_cost_quadratic=d.number(0.01, 0.2))


def _store_inputs(d: Dice) -> Inputs:
    inputs = d.some(0.3, marginal_cost=d.series(0, 9), standing_loss=d.series(0, 0.1, RARELY))
    inputs |= d.some(0.05, carrier=d.pick(*CARRIERS)) | d.some(0.1, q_set=3)
    return inputs | d.some(RARELY, sign=0.5, marginal_cost_storage=1, p_set=d.now_and_then(0, 2))


def _storage_unit(d: Dice) -> Inputs:
    inputs = _size(d, "StorageUnit", 10, 60) | _store_inputs(d)
    inputs["max_hours"] = d.pick(0, 1, 2.5, 6, 6, 20)
    inputs |= d.some(0.6, efficiency_store=d.pick(0.7, 0.9, 0.9, 0.95, 0), efficiency_dispatch=0.85)
    inputs |= d.some(0.3, p_min_pu=d.pick(0, 0, -0.5), p_max_pu=d.series(0.5, 1.1, 0.05))
    inputs |= d.some(0.4, inflow=d.series(0, 40), state_of_charge_initial=d.number(0, 20))
    inputs |= d.some(0.3, cyclic_state_of_charge=True, cyclic_state_of_charge_per_period=True)
    inputs |= d.some(0.2, state_of_charge_initial_per_period=True)
    if inputs["max_hours"] and ("p_nom_extendable" not in inputs or d.chance(0.05)):
        inputs |= d.some(0.3, state_of_charge_set=d.now_and_then(0, 8))
    sets = {"p_store_set": d.now_and_then(0, 2), "p_dispatch_set": d.now_and_then(0, 2)}
    return inputs | d.some(RARELY, **sets) | d.some(0.03, spill_cost=2)


def _store(d: Dice) -> Inputs:
    inputs = _size(d, "Store", 30, 200) | _store_inputs(d)
    floor = d.series(0 if "standing_loss" in inputs else -0.4, 0.3)
    inputs |= d.some(0.4, e_min_pu=floor, e_max_pu=d.series(0.5, 1.2), e_initial=d.number(0, 60))
    inputs |= d.some(0.3, e_cyclic=True, e_cyclic_per_period=True, e_initial_per_period=True)
    grows = "e_nom_extendable" in inputs
    return inputs | d.some(RARELY if grows else 0.2, e_set=d.now_and_then(20, 25))


def _line(d: Dice, kind: str) -> Inputs:
    inputs = _size(d, kind, 30, 150) | d.some(0.3, s_max_pu=d.series(0.5, 1.1))
    inputs |= d.some(0.2, g=1e-4, b=1e-4, num_parallel=2)
    inputs |= d.some(RARELY if "s_nom_extendable" in inputs else 0.15, v_ang_max=d.number(1.5, 4))
    if kind == "Line":
        inputs |= {"x": d.number(5, 40), "r": d.number(1, 9)}
        inputs |= d.some(0.2, length=d.number(20, 90), terrain_factor=1.3)
        if "length" in inputs:
            inputs |= d.some(0.5, type="Al/St 240/40 2-bundle 220.0")
        return inputs
    inputs |= {"x": d.number(0.02, 0.1), "r": d.number(0.005, 0.03)}
    inputs |= d.some(0.3, tap_ratio=1.05, tap_side=1, tap_position=2, model="pi")
    inputs |= d.some(0.3, phase_shift=d.series(-1, 1, RARELY))
    return inputs | d.some(RARELY, phase_shift_max=5)


def _link(d: Dice, kind: str) -> Inputs:
    inputs = _size(d, kind, 20, 90)
    grows = "p_nom_extendable" in inputs
    inputs |= _operation(d, grows) | d.some(0.2, length=80, terrain_factor=1.2)
    if grows and d.chance(0.3):
        return _size(d, kind, 20, 90) | {"p_nom_extendable": True, "p_min_pu": -1}
    inputs |= d.some(RARELY if grows else 0.4, p_min_pu=d.series(-1, 0.1))
    inputs |= d.some(RARELY, ramp_limit_up=0.1) | d.some(0.03, ramp_limit_start_up=0.1, p_init=5)
    gives = d.series(0.4, 1 if grows else 1.3, RARELY)
    if kind == "Link":
        return inputs | d.some(0.6, efficiency=gives) | d.some(RARELY, delay=1)
    return inputs | d.some(0.6, rate0=-d.number(1, 2), rate1=gives) | d.some(RARELY, delay1=1)


def _global_constraint(d: Dice, hours: float) -> Inputs:
    sense = d.pick("<=", "<=", "<=", ">=", "==")
    if d.chance(0.7):
        return {"sense": sense, "constant": d.number(20, 200) * hours}
    if d.chance(0.8):
        limit = {"type": "operational_limit", "carrier_attribute": d.pick(*CARRIERS)}
        return limit | {"sense": sense, "constant": d.number(30, 200) * hours}
    kind = d.pick("transmission_volume_expansion_limit", "tech_capacity_expansion_limit")
    return {"type": kind, "carrier_attribute": d.pick("AC", "wind"), "sense": "<=", "constant": 90}


def random_network(seed: int) -> Any:
    d, n = Dice(seed), pypsa.Network()
    n.set_snapshots(range(STEPS))
    hours = d.pick(1, 1, 0.5, 3)
    weights = dict.fromkeys(("objective", "generators", "stores"), hours)
    weights |= d.some(0.15, objective=2 * hours, generators=1.5 * hours)
    for use, weight in weights.items():
        n.snapshot_weightings[use] = weight
    for carrier, co2 in CARRIERS.items():
        n.add("Carrier", carrier, co2_emissions=co2, **d.some(0.03, max_growth=20))
    buses = [f"bus {i}" for i in range(d.pick(1, 2, 3, 4))]
    for bus in buses:
        n.add("Bus", bus, v_nom=220, **d.some(0.15, carrier=d.pick("DC", "low voltage")))
        n.add("Load", f"{bus} homes", bus=bus, p_set=d.series(20, 150, 0.9), **d.some(0.1, sign=-2))
        # These two leave most networks an answer.
        size, sign = d.pick((np.inf, 1), (900, 1), (1e9, 1e-3), (np.inf, 1e-3))
        n.add("Generator", f"{bus} shed", bus=bus, p_nom=size, sign=sign, marginal_cost=900 * sign)
        n.add("Generator", f"{bus} dump", bus=bus, p_nom=300, sign=-1, marginal_cost=40)
    makers = {"Generator": _generator, "StorageUnit": _storage_unit, "Store": _store}
    kinds = ["Generator"] * d.pick(2, 3, 4) + [
        d.pick(*ONE_PORT[1:]) for _ in range(d.pick(0, 1, 2))
    ]
    for i, kind in enumerate(kinds):
        n.add(kind, f"{kind} {i}", bus=d.pick(*buses), **makers[kind](d))
    for i in range(2 * len(buses) - 2):
        kind = d.pick("Line", "Line", "Line", "Transformer", "Link", "Link", "Process")
        start, end = d.rng.choice(buses, 2, replace=False)
        inputs = _line(d, kind) if kind in SIZES else _link(d, kind)
        n.add(kind, f"{kind} {i}", bus0=str(start), bus1=str(end), **inputs)
    if d.chance(0.1):
        n.add("ShuntImpedance", "shunt", bus=buses[0], g=1e-4)
    if d.chance(0.5):
        n.add("GlobalConstraint", "limit", **_global_constraint(d, hours))
    if d.chance(0.15):
        n.set_investment_periods([2030])
        n.investment_period_weightings.loc[2030] = d.pick(1.0, 5.0), d.pick(1.0, 4.0)
    elif d.chance(0.1) and n.c.generators.piecewise["marginal_cost"].empty:  # PyPSA's limit
        n.set_scenarios({"low": 0.3, "high": 0.7})
        n.loads_t.p_set.loc[:, n.loads_t.p_set.columns.get_level_values(0) == "high"] *= 1.2
    return n
