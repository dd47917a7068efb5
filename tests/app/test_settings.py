"""The controls, the address and the uploads, without a browser."""

import tomllib
from contextlib import closing
from functools import reduce
from pathlib import Path
from urllib.parse import urlencode

import pytest

from peakturn import InputError, load_scenario
from peakturn._files import bundled
from peakturn.app import uploads as limits
from peakturn.app.choices import Choices, from_link, from_tables, menu, settle
from peakturn.app.controls import MIDWAY, controls, entered
from peakturn.app.keys import flatten, is_switch, schemas
from peakturn.app.setup import Setup
from peakturn.app.uploads import Uploads
from peakturn.app.uses import files_in_use, read_data, uses_of
from peakturn.scenario.kinds import KINDS
from peakturn.scenario.loading import bundled_files
from peakturn.scenario.messages import all_keys
from peakturn.scenario.paths import PATH_KEYS
from peakturn.scenario.plugins import arguments
from peakturn.street.feeders.reading import read_network
from tests.street.test_fleets import meter

BANDS = b"limit,rate\n5,5\n,10\n"


@pytest.fixture(scope="module")
def offered():
    return menu(load_scenario())


@pytest.fixture
def uploads():
    with closing(Uploads()) as folder:
        yield folder


def shown(choices, uploads, more=()):
    scenario = choices.scenario(uploads)
    found = controls(choices, scenario, dict(flatten(scenario.model_dump())) | dict(more), [])
    folded = [control for table in found["folded"] for control in table["controls"]]
    return {control["key"]: control for control in found["common"] + folded}


def linked(link, offered):
    choices, faults = from_link(link, offered)
    if faults:
        raise InputError(*faults)
    return choices


def put(uploads, name, content=BANDS):
    path = uploads.receive(name, len(content), 0, content)
    with uploads.trying(path):
        return path


def test_every_key_has_a_control_that_explains_it(offered, uploads):
    keys = [key.replace("*", "a") for key in schemas()]
    found, switches = {}, {key: True for key in keys if is_switch(key)}
    for name in ("gradual-adoption", "street", "smart-charging"):
        found |= shown(Choices(name, offered[name]), uploads, switches)
    wanted = {key for key in all_keys() if not key.endswith(".options")}
    assert [k for k in wanted if not any(f"{own}.".startswith(f"{k}.") for own in found)] == []
    assert {key for key in keys if "options" not in key} <= found.keys()
    assert [key for key, control in found.items() if not control["help"]] == []
    assert found["game.delta"]["range"] == (0.01, 0.99, 0.01)
    assert [value for value, _ in found["learning.payoffs"]["options"]] == [
        "",
        "expected",
        "played",
    ]


@pytest.mark.parametrize("name", bundled_files())
def test_what_the_controls_show_can_be_entered_again(name, offered, uploads):
    choices = Choices(name, offered[name])
    for key, control in shown(choices, uploads).items():
        if key != MIDWAY:
            choices = choices.with_values(entered(key, control.get("rows", control["text"])))
    again = linked(choices.link(), offered).scenario(uploads)
    given, device = offered[name], offered[name].device
    if device.is_signal:  # Its options are shown at their defaults, and are now written out.
        given = load_scenario(given, {"device.options": arguments(device.plugin, device.options)})
    assert again.to_toml() == given.to_toml()


@pytest.mark.parametrize("name", ["gradual-adoption", "worked-example", "smart-charging"])
def test_a_downloaded_scenario_comes_back_through_an_upload_and_a_link(name, offered, uploads):
    text = load_scenario(name, {"name": "12", "description": 'a & b = "c" #1 🙂'}).to_toml()
    link = from_tables(tomllib.loads(text), offered).link()
    again = linked(link, offered).scenario(uploads)
    assert tomllib.loads(again.to_toml()) == tomllib.loads(text)


def test_an_empty_box_restores_the_default(offered, uploads):
    choices = linked("population.initial=&learning.mutation=", offered)
    scenario = choices.scenario(uploads)
    assert (scenario.population.initial, scenario.learning.mutation) == (None, 0)


def test_a_key_waits_while_another_game_is_chosen(offered, uploads):
    choices = linked("game.p=0.3&device.kind=committed&device.plays=APA", offered)
    for kind, device in (("dslm", "committed"), ("scheduling", "timer"), ("pst-away", "bonus")):
        choices = choices.with_values({"game.kind": kind})
        scenario = choices.scenario(uploads)
        assert (scenario.game.kind, scenario.device.kind) == (kind, device)
    assert scenario.game.p == 0.3


def test_a_changed_scenario_does_not_hide_its_bundled_namesake():
    offered = menu(load_scenario("street", {"seed": 9}))
    assert (offered["street (yours)"].seed, offered["street"].seed) == (9, 1)
    assert "street (yours)" not in menu(load_scenario("street"))


def test_a_tariffs_name_is_no_way_to_a_file_in_a_game_with_no_tariffs(offered, uploads):
    link = "tariffs.data=true&tariffs.data.rate=9&market.tariff=data&game.kind="
    assert linked(f"{link}scheduling", offered).scenario(uploads).market.tariff == "data"
    with pytest.raises(InputError, match="has not been uploaded"):
        linked(f"{link}dslm", offered).scenario(uploads)


def test_a_table_of_names_and_values_is_entered_as_rows(offered, uploads):
    rows = [{"name": "wert", "value": "load Wh"}, {"name": "not yet filled in", "value": ""}]
    choices = Choices("street", offered["street"]).with_values(entered("market.columns", rows))
    assert shown(choices, uploads)["market.columns"]["rows"] == rows[:1]


def test_an_uploaded_feeder_is_offered_as_the_network(offered, uploads):
    path = put(uploads, "mine.json", (bundled("models") / "typical-network.json").read_bytes())
    choices = linked("", offered)
    (edits,) = uses_of(read_data(path, {}), choices, choices.base).values()
    scenario = choices.with_values(edits).scenario(uploads)
    assert scenario.feeder.network == str(path)
    assert scenario.game.group_size == len(read_network(str(path)).home_nodes)


def test_an_uploaded_fleet_takes_its_meters_from_the_uploads_alone(offered, uploads, tmp_path):
    meter(outside := tmp_path / "a.csv", 2.5)
    path = put(uploads, "fleet.csv", f"name,homes,kva,meters\nA,3,25,{outside}\nB,4,25,".encode())
    choices = Choices("feeder", offered["feeder"], {"population.households": 200, "steps": 1})
    (edits,) = uses_of(read_data(path, {}), choices, choices.base).values()
    listed = {"feeder.transformers": [{"name": "A", "homes": 1, "kva": 1, "Meters": str(outside)}]}
    for refused in (edits, edits | listed):
        with pytest.raises(InputError, match=r"a\.csv has not been uploaded"):
            choices.with_values(refused).scenario(uploads)
    uploaded = put(uploads, "a.csv", outside.read_bytes())
    scenario = choices.with_values(edits).scenario(uploads)
    assert scenario.population.households == 7
    assert [row.meters for row in scenario.feeder.transformers] == [(str(uploaded),), ()]
    put(uploads, "fleet.csv", b"name,homes,kva,meters\nA,3,25,mill/*.csv\nB,4,25,church/*.csv")
    with pytest.raises(InputError, match="uploads have no folders"):
        choices.with_values(edits).scenario(uploads)


def test_meters_and_weather_are_offered_to_a_street_with_heat_pumps(offered, uploads, tmp_path):
    meter(tmp_path / "pump.csv", 2.5)
    air = "time,temperature (°C)\n" + "".join(f"2024-03-04 {h:02}:00,{h}\n" for h in range(24))
    files = {"heat.pumps": (tmp_path / "pump.csv").read_bytes(), "heat.temperature": air.encode()}
    for key, content in files.items():
        report = read_data(path := put(uploads, f"{key}.csv", content), {})
        for name, has_pumps in (("district", True), ("feeder", False)):
            choices = Choices(name, offered[name])
            found = [e for e in uses_of(report, choices, choices.base).values() if key in e]
            assert len(found) == has_pumps
            for edits in found:
                assert str(path) in choices.with_values(edits).scenario(uploads).to_toml()


def test_a_comma_counts_only_between_thousands():
    typed = [entered("steps", text)["steps"] for text in ("100,000", "0,500", "1e3")]
    assert typed == [100_000, "0,500", 1000]


@pytest.mark.parametrize("key", PATH_KEYS)
def test_no_key_reaches_a_file_that_was_not_uploaded(key, offered, uploads, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (path := tmp_path / "own.csv").write_bytes(BANDS)
    *tables, name = (key := key.replace("*", "a")).upper().split(".")
    kind = next(name for name in KINDS if not linked(f"game.kind={name}", offered).is_idle(key))
    for value in (str(path), "own.csv", "*.csv", ".", [str(path)]):
        written = reduce(lambda inner, table: {table: inner}, tables[::-1], {name: value})
        with pytest.raises(InputError, match="has not been uploaded"):
            from_tables({"game": {"kind": kind}} | written, offered).scenario(uploads)
    whole = {"game.kind": kind, ".".join(tables): f"{{{name} = '{path}'}}"}
    with pytest.raises(InputError, match=r"unknown key|must be true or false"):
        linked(urlencode(whole), offered).scenario(uploads)
    for other in (f"{key}[0]", f"{key}.0"):
        with pytest.raises(InputError, match="unknown key"):
            linked(f"{other}={path}", offered)


def test_the_files_of_the_scenario_that_is_served_stay_usable(uploads, tmp_path):
    (path := tmp_path / "own.csv").write_bytes(BANDS)
    given = load_scenario("street", {"market.prices": path})
    choices = Choices("street", given).with_values({"market.prices": given.market.prices})
    assert choices.scenario(uploads).market.prices == given.market.prices


def test_a_scenarios_paths_and_globs_stand_for_uploads_of_those_names(offered, uploads):
    paths = [str(put(uploads, name)) for name in ("a.csv", "b.csv", "../c[1].txt")]
    assert len({Path(path).parents[1] for path in paths}) == 1
    for written, meant in ((r"C:\data\*.csv", tuple(paths[:2])), ("data/c[1].txt", paths[2])):
        tables = {"game": {"kind": "dslm"}, "market": {"prices": written}}
        scenario = from_tables(tables, offered).scenario(uploads)
        assert scenario.market.prices == meant
    assert 'prices = "c[1].txt"' in uploads.by_name(scenario.to_toml())
    uploads.close()
    assert not Path(paths[0]).parents[1].exists()


def test_an_upload_arrives_whole_and_within_the_limits_or_not_at_all(uploads, monkeypatch):
    monkeypatch.setattr(limits, "MAX_TAB_BYTES", 50)
    assert uploads.receive("a.csv", len(BANDS), 0, BANDS[:5]) is None
    path = uploads.receive("a.csv", len(BANDS), 5, BANDS[5:])
    assert read_data(path, {}).keys == ("market.prices",)
    with pytest.raises(InputError, match="did not arrive whole"):
        uploads.receive("b.csv", 3, 0, BANDS)
    with pytest.raises(InputError, match="larger than the limit of 50 MB"):
        uploads.receive("c.csv", limits.MAX_FILE_BYTES + 1, 0, b"")
    with pytest.raises(InputError, match="in all"):
        put(uploads, "d.csv", BANDS * 2)


@pytest.mark.parametrize(
    "name", ["schedule-percent.csv", "meter-6pm.csv", "price-series.csv", "edges-header.csv"]
)
def test_each_use_that_is_offered_for_an_upload_gives_a_scenario(name, offered, uploads, data):
    path = put(uploads, name, (data / "made_up" / name).read_bytes())
    choices = linked("", offered)
    uses = uses_of(read_data(path, {}), choices, choices.base)
    assert uses
    for edits in uses.values():
        scenario = choices.with_values(edits).scenario(uploads)
        (key,) = files_in_use(scenario)[name]
        assert edits[key] == name
        assert (scenario.adoption.kind == "schedule") == (key == "adoption.schedule")


@pytest.mark.parametrize(
    ("edits", "refused"),
    [
        ({"game.delta": 2, "device.kind": "committed", "device.plays": "APA"}, {"game.delta"}),
        ({"device.kind": "timer", "seed": 3, "steps": -1}, {"device.kind", "steps"}),
        ({"game.strategies": ["PPP"], "seed": 3}, {"game.strategies"}),
    ],
)
def test_only_the_edits_at_fault_are_held_back(edits, refused):
    scenario, found = settle(edits, lambda taken: load_scenario("gradual-adoption", taken))
    assert found.keys() == refused
    values = dict(flatten(scenario.model_dump()))
    assert all(values[key] == edits[key] for key in edits.keys() - refused)


ODD = b"a,b\n" + b"".join(b"20240513%02d,%d\n" % (hour, 2) for hour in range(24))


def test_a_refused_upload_is_read_by_the_description_that_its_report_offers():
    setup = Setup(
        load_scenario({"game": {"kind": "scheduling"}, "market": {"homes": "none", "base_load": 1}})
    )
    with closing(setup.uploads) as uploads:
        setup.edit({})
        setup.open_data(uploads.receive("odd.csv", len(ODD), 0, ODD))
        draft = uploads.by_name(uploads.report_of("odd.csv").report[0]).partition("\n\n")[2]
        said = draft.replace('"?"', '"kW"').encode()
        setup.open_scenario(uploads.receive("odd.toml", len(said), 0, said))
        report = uploads.report_of("odd.toml")
        assert "mean kWh per day 48" in " ".join(report.report)
        (label,) = uses_of(report, setup.state.choices, setup.state.run.scenario)
        setup.use("odd.toml", label)
        assert setup.state.run.model.latest["peak_kw"] == 100 * 2  # of a group
        assert files_in_use(setup.state.run.scenario) == {"odd.csv": ["market.base_load"]}
        again = linked(setup.state.choices.link(), setup.offered)
        assert again.scenario(uploads).market == setup.state.run.scenario.market


@pytest.mark.parametrize("form", ["'%s'", "['%s']"])
def test_growth_names_only_uploads(offered, uploads, tmp_path, form):
    (path := tmp_path / "own.csv").write_text("2026,0\n")
    growth = f"{{adoption.share = {form % path}}}"
    choices = linked(urlencode({"scenario": "district", "growth": growth}), offered)
    with pytest.raises(InputError, match="has not been uploaded"):
        choices.scenario(uploads)


@pytest.mark.parametrize("form", ["{%s}", "[{%s}]", "[[{%s}]]", "{0 = {%s}}"])
@pytest.mark.parametrize("name", ["file", '" FILE"'])
def test_a_description_names_only_uploads(offered, uploads, tmp_path, form, name):
    (path := tmp_path / "own.csv").write_bytes(ODD)
    said = form % f"{name} = '{path}', time = 'a', values = 'b', unit = 'kW'"
    choices = linked(urlencode({"game.kind": "dslm", "market.base_load": said}), offered)
    with pytest.raises(InputError, match=r"has not been uploaded|holds no other table"):
        choices.scenario(uploads)
