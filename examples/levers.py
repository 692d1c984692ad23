"""Which is the best buy for calming South Australia's prices: storage, a bigger interconnector,
a peaker or contract cover?

The market is the bundled `sa-vic`, a day on which two coal stations are out. The operator must cut
the variance of price by 80%. Only the battery's costs are data. The others are round numbers that
show the method, so put your own in their place before you quote the ranking.
"""

import nashgrid as ng

COSTS = {
    "battery": "data: CSIRO's GenCost 2024-25, as in the case nem-2024",
    "interconnector": "assumed: $200,000 a year for each MW, of which 70% is in service",
    "peaker": "assumed: $130,000 a year for each MW, and $200 a MWh to run",
    "cover": "assumed: $20,000 a year for each MW that the owner must sell forward",
}
CHANGES = {
    # One candidate store, whose MW and MWh are chosen apart.
    "firms.battery_vic": None,
    "firms.battery.charge_rate": None,
    "firms.battery.discharge_rate": None,
    "firms.battery.energy_cost": 27_908,
    "firms.battery.power_cost": 82_294,
    # A new plant is a firm with no capacity, and a lever that gives it some.
    "firms.new_peaker": {"type": "classical", "node": "SA", "capacity": 0, "cost": 200},
    "firms.new_peaker.conduct": "regulated",
    "levers.peaker": {
        "moves": {"firms.new_peaker.capacity": 1},
        "max": 600,
        "step": 50,
        "cost": 130_000,
        "unit": "MW",
    },
    "levers.interconnector": {
        "moves": {"firms.interconnector.capacity": 1, "firms.interconnector.reverse_capacity": 1},
        "max": 800,
        "step": 100,
        "cost": 200_000,
        "unit": "MW",
    },
    # The two stations on Torrens Island share the cover in proportion to their capacity.
    "levers.cover": {
        "moves": {"firms.torrens_a.contract": 0.375, "firms.torrens_b.contract": 0.625},
        "max": 1200,
        "cost": 20_000,
        "unit": "MW",
    },
}


def main():
    return ng.size(ng.load_case("sa-vic", CHANGES), reduce=0.8)


if __name__ == "__main__":
    sizing = main()
    print(sizing.answer, end="\n\n")
    ranked = sizing.levers.sort_values("alone_cost").set_index("lever")
    print(ranked.round().astype(object).fillna("-").to_string(), end="\n\n")
    for lever in ranked.index:
        print(f"The cost of {lever} is {COSTS[lever]}.")
