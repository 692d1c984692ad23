"""The figures that the study reports. Prices are South Australia's, in $/MWh."""

CITATION = (
    'Masoumzadeh, Nekouei, Alpcan and Chattopadhyay, "Impact of Optimal Storage Allocation on'
    ' Price Volatility in Electricity Markets"'
)
CAVEAT = (
    "This is a reconstruction: the paper publishes no demand parameters, costs, efficiencies or"
    " wind series. Four parameters are fitted to its nine peak prices without storage, and nothing"
    " to a figure marked predicted."
)

# Without storage. These nine are the only figures that anything is fitted to.
PEAK_PRICES = {
    "sa-regular": {"low": 244.0, "base": 194.0, "high": 161.0},
    "sa-high-demand": {"low": 1837.0, "base": 933.0, "high": 576.0},
    "sa-outage": {"low": 9634.0, "base": 3446.0, "high": 1436.0},
}

# Each is the standard deviation of its day's three peak prices, and so no prediction.
LARGEST_STD = {"sa-regular": 26.0, "sa-high-demand": 420.0, "sa-outage": 2787.0}

CUT = 0.8
"""The share of the variance that the headline capacities remove."""

# On the outage day: each figure's label, unit and value. Nothing is fitted to these.
# The plateau is stated only as "about 500".
PREDICTED = {
    "regulated_mwh": ("regulated storage for an 80% cut", "MWh", 340.0),
    "strategic_mwh": ("strategic storage for an 80% cut", "MWh", 420.0),
    "plateau_mwh": ("most that strategic storage uses", "MWh", 500.0),
    "two_node_peak": ("line at 70%: peak price", "$/MWh", 1114.0),
    "two_node_std": ("line at 70%: standard deviation", "$/MWh", 219.0),
}

# The 500 MWh are read as regulated storage, and the ratio is stated only as "about 0.7".
ALSO_PREDICTED = {
    "std_at_500": ("500 MWh regulated: standard deviation", "$/MWh", 919.0),
    "std_ratio": ("standard deviation, wind at ±40% over ±50%", "%", 70.0),
    "more_at_40": ("cap of 1,200 at ±40%: strategic less regulated", "MWh", 60.0),
    "more_at_50": ("cap of 1,200 at ±50%: strategic less regulated", "MWh", 70.0),
    "weaker_peak": ("line at 60%: peak price", "$/MWh", 1406.0),
    "weaker_std": ("line at 60%: standard deviation", "$/MWh", 303.0),
}

DAY_NAMES = {"sa-regular": "regular", "sa-high-demand": "high demand", "sa-outage": "outage"}
CONDUCTS = ("regulated", "strategic")
SPREAD, LESS_SPREAD = 0.5, 0.4
"""How far low and high wind are from the average day's, as a share of it."""
LINE, WEAKER_LINE = 0.7, 0.6
"""The share of the line's rating that is available."""
STD_CAP = 1200.0
"""The cap at which the two spreads of wind are compared."""
