"""Bills worked out the plain way, a slot at a time, from tariffs as a user writes them."""

from collections import defaultdict
from datetime import datetime, time, timedelta

DAYS = {
    "all": range(7),
    "weekdays": range(5),
    "weekends": (5, 6),
    "fri-mon": (4, 5, 6, 0),
    "wed": (2,),
}
NO_TURNS = {"groups": 1, "hours": 0, "shift": "0min", "rotate": False}


def hours(text):
    return int(text[:2]) + int(text[3:]) / 60


def in_window(period, turns, home, moment, first_date):
    """Each date opens one window, which is moved by the home's turn on that date."""
    opens = hours(period.get("from", "00:00"))
    length = (hours(period.get("to", "24:00")) - opens) % 24
    if not length:
        return True
    for ago in range(3):
        date = moment.date() - timedelta(ago)
        turn = (home + (date - first_date).days * turns["rotate"]) % turns["groups"]
        start = datetime.combine(date, time()) + timedelta(hours=opens + turn * turns["hours"])
        if start <= moment < start + timedelta(hours=length):
            return True
    return False


def holds(period, turns, home, moment, first_date):
    return (
        moment.weekday() in DAYS[period.get("days", "all")]
        and moment.month in period.get("months", range(1, 13))
        and in_window(period, turns, home, moment, first_date)
    )


def prices(tariff, home, moment, first_date):
    """The prices of a kWh in and out, at a moment by the clock."""
    turns = tariff.get("turns", NO_TURNS)
    turns = turns | {"hours": int(turns["shift"].removesuffix("min")) / 60}
    rate, export = tariff.get("rate", 0), tariff.get("export", 0)
    for period in tariff.get("periods", ()):
        if holds(period, turns, home, moment, first_date):
            rate, export = period.get("rate", rate), period.get("export", export)
    return rate, export


def add_peaks(terms, moments, kw, peaks):
    """Raise ``peaks[month][date]`` by a home's net kW in the slots that begin at those moments."""
    minutes, intervals = int(terms.get("interval", "1min").removesuffix("min")), []
    for before, moment, load in zip([None, *moments], moments, kw, strict=False):
        begins = moment - timedelta(minutes=(60 * moment.hour + moment.minute) % minutes)
        if not before or not begins <= before < moment:  # The clock may have gone back.
            intervals.append((moment, []))
        intervals[-1][1].append(max(load, 0))
    for moment, imports in intervals:
        if holds(terms, NO_TURNS, 0, moment, moment.date()):
            month = peaks[moment.year, moment.month]
            month[moment.day] = max(month.get(moment.day, 0), sum(imports) / len(imports))


def demand_charge(terms, peaks):
    total = 0
    for month in peaks.values():
        top = sorted(month.values())[-terms.get("peaks", 1) :]
        billed = max(sum(top) / len(top), terms.get("least_kw", 0))
        steps = terms.get("steps", [(0, 0)])
        total += terms.get("rate", 0) * billed
        total += next((amount for limit, amount in steps if billed <= limit + 1e-8), steps[-1][1])
    return total


def bill(tariff, home, moments, kw, hours, first_date, peaks=None):
    """A day's, for a home's net kW in slots of so many hours. It raises the earlier ``peaks``."""
    terms, peaks = tariff.get("demand", {}), defaultdict(dict) if peaks is None else peaks
    total = tariff.get("standing", 0) - demand_charge(terms, peaks)
    for moment, load in zip(moments, kw, strict=True):
        rate, export = prices(tariff, home, moment, first_date)
        total += load * hours * (rate if load > 0 else export)
    add_peaks(terms, moments, kw, peaks)
    return total + demand_charge(terms, peaks)


def random_tariff(rng, slots):
    """With rotating turns it has one period, as periods that touch take their turns together."""

    def clock():
        return "{:02}:{:02}".format(*divmod(int(rng.integers(slots)) * 1440 // slots, 60))

    def period():
        months = rng.permutation(12)[: rng.integers(7, 13)] + 1
        own = {"rate": rng.uniform(-5, 60), "export": rng.uniform(0, 20)}
        kept = [["rate"], ["export"], ["rate", "export"]][rng.integers(3)]
        when = {"days": str(rng.choice(list(DAYS))), "months": months.tolist()}
        return {"from": clock(), "to": clock()} | when | {key: own[key] for key in kept}

    rotate = bool(rng.random() < 0.4)
    tariff = {
        "rate": rng.uniform(10, 40),
        "export": rng.uniform(0, 10),
        "standing": rng.uniform(0, 80),
        "periods": [period() for _ in range(1 if rotate else rng.integers(1, 5))],
    }
    if any(p["from"] != p["to"] for p in tariff["periods"]) and (rotate or rng.random() < 0.5):
        shift = f"{rng.integers(1, slots // 5) * 1440 // slots}min"
        tariff["turns"] = {"groups": int(rng.integers(2, 6)), "shift": shift, "rotate": rotate}
    if rng.random() < 0.7:
        tariff["demand"] = {
            "rate": rng.uniform(0, 900),
            "peaks": int(rng.integers(1, 5)),
            "least_kw": rng.uniform(0, 4),
        }
        if rng.random() < 0.5:
            tariff["demand"]["steps"] = [(2.1, 800), (3.3, 1500), (5.2, 2500)]
    return tariff
