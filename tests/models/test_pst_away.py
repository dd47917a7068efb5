"""The plain Mesa model stands alone, is short, and does what its README says."""

import ast
import inspect
import re
import runpy
import shutil
import subprocess
import sys
from itertools import product
from pathlib import Path

import ipyvuetify
import ipywidgets
import pytest
import solara

import peakturn as pt
from models.pst_away.agents import episode
from models.pst_away.model import PstAway
from tests.games.plain_episodes import five_chances, plain_episode

FOLDER = Path(__file__).parents[2] / "models/pst_away"
SOURCES = [path.read_text() for path in FOLDER.rglob("*.py")]


def table_after(steps, model):
    for _ in range(steps):
        model.step()
    return model.datacollector.get_model_vars_dataframe()


def test_it_has_at_most_300_lines():
    assert 0 < sum(len(source.splitlines()) for source in SOURCES) <= 300


def test_it_imports_only_itself_mesa_numpy_and_the_standard_library():
    modules = []
    for node in (node for source in SOURCES for node in ast.walk(ast.parse(source))):
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            modules.append(node.module)
    packages = {module.partition(".")[0] for module in modules}
    assert packages - sys.stdlib_module_names == {"models", "mesa", "numpy"}


def test_its_defaults_are_those_of_gradual_adoption():
    scenario = pt.load_scenario("gradual-adoption")
    keys = {}
    for table in scenario.game, scenario.population, scenario.learning, scenario.adoption:
        keys |= dict(table)
    defaults = {name: one.default for name, one in inspect.signature(PstAway).parameters.items()}
    del defaults["twin"], defaults["rng"]
    assert defaults == {name: keys[name] for name in defaults}


@pytest.mark.slow
@pytest.mark.parametrize("households", [2, 14, 150, 1000])
def test_step_0_has_the_engines_columns_and_values(households):
    plain = table_after(0, PstAway(households)).iloc[0].to_dict()
    scenario = pt.load_scenario("gradual-adoption", {"population.households": households})
    engine = pt.Model(scenario).latest
    assert plain == pytest.approx({name: engine[name] for name in plain}, nan_ok=True)


@pytest.mark.parametrize(("p", "delta"), [(0.5, 0.51), (0.2, 0.95), (1.0, 0.75)])
def test_every_episode_of_three_letters_is_as_the_markov_chain_gives_it(p, delta):
    names = ["".join(letters) for letters in product("PA", repeat=3)]
    for own, other in product(names, repeat=2):
        chain = plain_episode(five_chances(own, {}), five_chances(other, {}), p, delta, 0)
        cost, cooperates = episode(own, other, p, delta)
        assert (cost, float(cooperates)) == pytest.approx(chain)


def test_the_seed_decides_the_run():
    first, again, other = (table_after(3, PstAway(share=0.1, rng=seed)) for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


def test_the_twin_starts_alike_and_never_adopts():
    model = PstAway(100, share=0.3, innovation=0.5, rng=1)
    assert model.entry_gain() == pytest.approx(0)
    assert table_after(3, model)["adoption"].iloc[-1] > 0.3
    assert model.twin.adoption() == 0


@pytest.mark.parametrize(
    "settings", [{"households": 7}, {"initial": [[0.5, 0.5]] * 2}, {"initial": [[1, 1, 1]] * 2}]
)
def test_a_start_that_cannot_be_dealt_is_refused_by_name(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        PstAway(**settings)


@pytest.mark.slow
def test_the_readmes_third_action_works_and_its_battery_spreads(tmp_path):
    readme = (FOLDER / "README.md").read_text()
    example, actions, strategies = re.findall(r"```python\n(.*?)```", readme, re.DOTALL)
    copy = shutil.copytree(FOLDER, tmp_path / "models/pst_away")
    for name, lines in ("agents.py", actions), ("model.py", strategies):
        source = (copy / name).read_text()
        (copy / name).write_text(source.replace("\nclass ", f"\n{lines}\nclass "))
    check = "assert model.share_playing(0, 3) > model.datacollector.model_vars['share_1_BBBB'][0]"
    subprocess.run([sys.executable, "-c", example + check], cwd=tmp_path, check=True)


@pytest.mark.slow
def test_the_page_finds_its_model_without_the_repository_on_the_path(tmp_path):
    subprocess.run([sys.executable, "-E", FOLDER / "app.py"], cwd=tmp_path, check=True)


@pytest.mark.slow
def test_the_page_draws_its_plots_and_its_button_steps_the_model():
    app = runpy.run_path(str(FOLDER / "app.py"))
    _, page = solara.render(solara.AppLayout(children=[app["page"]]), handle_error=False)
    try:
        page.find(ipyvuetify.Btn, children=["Step"]).widget.click()
        assert len(table_after(0, app["model"])) > 1
        assert len(page.find(ipywidgets.Image)) == len(app["plots"])
    finally:
        page.close()
