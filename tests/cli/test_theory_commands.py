from pathlib import Path

import pytest

SHORT = ["--set", "steps=3"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "keys", "files"),
    [
        (["game"], "strategies cost shaped_cost nash", "rest_points.csv rest_points.png"),
        (["limit", *SHORT], "cooperation", "metrics.csv band.csv band.png simplex.png"),
        (["compare", *SHORT, "--sizes", "20,2e2"], "rms_gap slope", "gaps.csv gap.png runs.png"),
        (["basins", "--starts", 9], "turn_taking unsettled cost", "starts.csv starts.png"),
        (["exact", "--set", "population.households=6"], "turn_taking", "states.csv states.png"),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_each_command_prints_its_keys_and_saves_its_files(cli, arguments, keys, files):
    assert set(keys.split()) <= set(cli(*arguments, "--json", "--out", "out").json)
    assert set(files.split()) <= {path.name for path in Path("out").iterdir()}
    assert cli(*arguments, "--out", "out").code == 2


def test_game_shows_the_matrix_and_names_the_continuum(cli):
    shown = cli("game", "--verbose").out
    assert all(text in shown for text in ("1.245", "-48.49", "continuum", "(PPA, APA)"))


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["compare", "--sizes", "200,many"], "--sizes"),
        (["compare", "--sizes", "200,200"], "different"),
        (["compare", "--sizes", "200,201"], "use 200 or 202"),
        (["basins", "--horizon", "inf"], "horizon"),
        (["exact"], "26 households fit"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(cli, arguments, named):
    outcome = cli(*arguments)
    assert (outcome.code, outcome.out) == (2, "")
    assert named in outcome.err
    assert not list(Path().iterdir())


@pytest.mark.parametrize("command", ["game", "basins", "exact", "tipping"])
def test_scheduling_days_have_no_strategies(cli, command):
    Path("days.toml").write_text('[game]\nkind = "scheduling"\n')
    outcome = cli(command, "days.toml")
    assert outcome.code == 2
    assert "scheduling days have none" in outcome.err
