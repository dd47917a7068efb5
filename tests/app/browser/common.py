"""Titles, links and files that the browser tests share."""

COSTS, MAP, OMEGA = "Real cost per day", "What each household plays", "The device's bonus, Ω"
CHARGING = "scenario=smart-charging&population.households=200&steps=5&adoption.share=0.5"
STREET = "scenario=street&population.households=60&steps=3"
BANDS = b"limit,rate\n5,5\n,10\n"
_HOURS = (f"2025-01-0{d} {h:02}:00,{10 if h < 6 else 30}" for d in (1, 2, 3) for h in range(24))
PRICES = "\n".join(("time,price (c/kWh)", *_HOURS)).encode()


def heights(series):
    return [y for _, y in series["data"]]
