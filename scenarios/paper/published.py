"""The figures that the study reports. Prices are South Australia's, in $/MWh."""

CITATION = (
    'Masoumzadeh, Nekouei, Alpcan and Chattopadhyay, "Impact of Optimal Storage Allocation on'
    ' Price Volatility in Electricity Markets"'
)

# Without storage. These nine are the only figures that anything is fitted to.
PEAK_PRICES = {
    "sa-regular": {"low": 244.0, "base": 194.0, "high": 161.0},
    "sa-high-demand": {"low": 1837.0, "base": 933.0, "high": 576.0},
    "sa-outage": {"low": 9634.0, "base": 3446.0, "high": 1436.0},
}
