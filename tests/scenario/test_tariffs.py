import tomllib

import pytest

import peakturn as pt
from peakturn.scenario.clock import weekday_numbers
from peakturn.scenario.loading import parse_changes
from peakturn.scenario.paths import inputs_digest
from peakturn.scenario.tariff_assignment import balanced_price, tariff_assignment

TEXT = """
[game]
kind = "scheduling"

[market]
tariff = "Standard"
adopter_tariff = "night"

[tariffs.standard]
rate = 25

[tariffs.Night]
rate = 30
periods = [{ from = "23:00", to = "07:00", rate = 12, days = "weekdays", months = [11, 12, 1, 2] }]
prices = "spot.csv"
export = 5
standing = 50
demand = { rate = 400, peaks = 1, least_kw = 2.5 }
turns = { groups = 4, shift = "1h", rotate = true }

[supplier]
energy_cost = ["cost.csv"]
peak_cost = 10000
balance = "tariffs.night.rate"
"""


@pytest.fixture
def file(tmp_path):
    (path := tmp_path / "street.toml").write_text(TEXT)
    return path


def load(scenario, *assignments):
    return pt.load_scenario(scenario, parse_changes(assignments))


def test_tariffs_load_back_unchanged(file):
    scenario = load(file)
    assert load(tomllib.loads(scenario.to_toml())).to_toml() == scenario.to_toml()
    assert pt.load_scenario(scenario, {"seed": 2}).tariffs == scenario.tariffs


def test_the_twin_has_the_tariff_of_those_without_a_device(file):
    assert [offer.name for offer in tariff_assignment(load(file))] == [
        "standard",
        "night",
        "standard",
    ]


def test_a_name_wins_over_a_folder_of_that_name(file, monkeypatch):
    monkeypatch.chdir(file.parent)
    (file.parent / "night").mkdir()
    (file.parent / "other").mkdir()
    market = load(file, "market.twin_tariff=night", "market.tariff=other").market
    assert (market.adopter_tariff, market.twin_tariff) == ("night", "night")
    assert market.tariff == str(file.parent / "other")
    assert load(file, "market.tariff=other", "tariffs.other.rate=1").market.tariff == "other"


@pytest.mark.parametrize("changed", ["spot.csv", "cost.csv"])
def test_price_files_lie_beside_the_scenario_and_count_as_its_inputs(file, changed):
    for name in ("spot.csv", "cost.csv"):
        (file.parent / name).write_text("1")
    before = inputs_digest(load(file).model_dump())
    (file.parent / changed).write_text("2")
    assert inputs_digest(load(file).model_dump()) != before


def test_named_tariffs_bring_no_bands_and_a_lone_one_is_everyones():
    tables = {"game": {"kind": "scheduling"}, "tariffs": {"flat": {"rate": 20}}}
    market = pt.load_scenario(tables).market
    assert (market.tariff, market.prices.rates) == ("flat", (0,))
    assert load("smart-charging", "tariffs.flat.rate=20").market.prices.rates == (20, 35, 60)


def test_any_number_of_a_tariff_can_be_set_or_balanced(file):
    key = "tariffs.night.periods[0].rate"
    scenario = load(
        file, f"{key}=9", "tariffs.night.periods.0.from=22:00", f"supplier.balance={key}"
    )
    price, night = balanced_price(scenario), scenario.tariffs["night"]
    assert (price.key, price.of(night), night.periods[0].opens) == (key, 9, 22 * 60)
    assert price.set_to(4.0, night).periods[0].rate == 4
    assert balanced_price(load(file, "supplier.balance=demand.rate")).tariff == "night"


@pytest.mark.parametrize(
    ("text", "days"),
    [
        ("Weekend", {5, 6}),
        ("Fri-Mon", {4, 5, 6, 0}),
        ("tues, Thursdays", {1, 3}),
        ("mo to we", {0, 1, 2}),
    ],
)
def test_days_are_read_as_people_write_them(text, days):
    assert weekday_numbers(text) == days


DAYTIME = '{from="07:00", to="23:00", rate=1}'


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("market.adopter_tariff=nigth", "market.adopter_tariff: nigth .*did you mean night"),
        (
            "tariffs.nigth.rate=3",
            "tariffs.nigth.rate: there is no tariff nigth; did you mean night",
        ),
        ("tariffs.night.rates=3", "tariffs.night.rates: unknown key; did you mean rate"),
        (
            "tariffs.night.periods[0].form=1:00",
            r"periods\[0\].form: unknown key; did you mean from",
        ),
        ("tariffs.night.periods[0].to=6:30", r"tariffs.night.periods\[0\].to: 6:30 falls inside"),
        ("tariffs.night.periods[0].from=late", r"periods\[0\].from: 'late' is no time of day"),
        ("tariffs.night.periods[0].days=workdays", r"periods\[0\].days: 'workdays' is no day"),
        ("tariffs.night.periods[0].months=[0]", r"periods\[0\].months\[0\]: must be at least 1"),
        ("tariffs.night.turns.shift=20min", "tariffs.night.turns.shift: 20min is no whole number"),
        ("tariffs.night.turns.shift=8h", "tariffs.night.turns.shift: 4 groups 8h apart span a day"),
        ("tariffs.standard.turns.groups=2", "tariffs.standard.turns: these move periods"),
        ("tariffs.night.demand.steps=[[5,1],[2,3]]", "demand.steps: the kW must rise"),
        ("tariffs.night.demand={peaks=3}", "tariffs.night.demand.rate: missing"),
        ("tariffs.night.prices=5", "tariffs.night.prices: give a price file"),
        (f"tariffs.standard={{periods=[{DAYTIME}]}}", "standard.rate: .*covers 00:00 to 07:00$"),
        (
            'tariffs.standard={periods=[{days="weekdays", rate=1}, {months=[1], rate=2}]}',
            "tariffs.standard.rate: .*covers 00:00 to 24:00 on Saturdays in February",
        ),
        ('tariffs={standard={}, night={}, "a.b"={}}', "tariffs: 'a.b' is no name"),
        ("supplier.balance=tariffs.day.rate", "supplier.balance: there is no tariff day"),
        ("supplier.balance=demand.peaks", "supplier.balance: .*is no price; choose from"),
        ("market={}", "market.tariff: missing; .* standard or night"),
    ],
)
def test_a_message_names_the_key(file, assignment, message):
    with pytest.raises(pt.InputError, match=message):
        load(file, assignment)


@pytest.mark.parametrize(
    "assignment", ["tariffs.a.rate=1", "supplier.peak_cost=1", 'market.twin_tariff={"0:00"=1}']
)
def test_only_scheduling_days_take_tariffs(assignment):
    with pytest.raises(pt.InputError, match=r'game\.kind = "scheduling"'):
        load("worked-example", assignment)
