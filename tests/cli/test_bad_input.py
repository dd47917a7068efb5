import pytest

HOME = "[{kw=1, duration=6, earliest=0, preferred=2, latest=%d, inconvenience=1}]"


@pytest.mark.parametrize(
    ("scenario", "change", "words"),
    [
        ("no-adoption", "game.detla=0.6", "game.detla: unknown key; did you mean game.delta?"),
        ("no-adoption", "omega=3", "did you mean game.omega?"),
        ("no-adoption", "game.delta=1", "game.delta: must be below 1"),
        ("no-adoption", "game.delta=0", "game.delta: must be above 0"),
        ("no-adoption", "game.p=nan", "game.p: must be a finite number"),
        ("no-adoption", "dt=inf", "dt: must be a finite number"),
        ("no-adoption", "steps=many", "steps: must be a whole number, not 'many'"),
        ("no-adoption", "steps", "write key=value"),
        ("no-adoption", "format=2", "reads format 1, not 2"),
        (
            "no-adoption",
            "population.initial=[[0.5,0.2,0.2],[1,0,0]]",
            "initial[0]: shares sum to 0.9",
        ),
        ("no-adoption", "game.strategies=all", "3 shares for 8 strategies"),
        ("no-adoption", "population.households=0", "population.households: must be at least 1"),
        ("no-adoption", "population.households=1", "use 2 or 4"),
        ("no-adoption", "population.households=1e12", "households: must be at most 10,000,000"),
        ("no-adoption", "population.households=7", "use 6 or 8"),
        ("no-adoption", "population.network=latice", "did you mean lattice?"),
        ("no-adoption", "population.network=edges.csv", "edges.csv: no such file"),
        ("no-adoption", "learning.rule=best", "best is unknown; choose from proportional, fermi"),
        ("no-adoption", "adoption.kind=schedule", "adoption.schedule: missing"),
        ("no-adoption", "adoption.schedule=[[2,0],[1,1]]", "schedule[1]: times must rise"),
        ("no-adoption", "market.slots=48", 'set game.kind = "dslm"'),
        ("street", "game.p=0.2", 'game.p: the game "dslm" has no p'),
        ("street", "population.households=1000", "use 996 or 1002"),
        ("street", "population.households=6000000", "at most 1,250,000"),
        ("street", "market.prices.rates=[1,2,3,2,5]", "market.prices.rates: prices must not fall"),
        ("street", "market.prices=nowhere/*.csv", "nowhere/*.csv: no such file"),
        ("worked-example", f"training.policy={__file__}", "saved policies play through train"),
        ("worked-example", "game.group_size=4", "use game.group_size = 2"),
        (
            "worked-example",
            f"market.homes=[{HOME % 9}, {HOME % 20}]",
            "market.homes[1][0]: latest = 20 with duration = 6 runs past the day's 24 slots; "
            "use latest <= 18",
        ),
    ],
)
def test_a_bad_setting_exits_2_with_one_line_and_writes_nothing(
    cli, tmp_path, scenario, change, words
):
    code, out, err = cli("run", scenario, "--set", change)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert words in err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (None, "no such file"),
        (b" \n", "empty"),
        (b"seed = = 1", "line 1"),
        (b"PK\x03\x04\x14\0\0\0\x08\0\xff\xff", "text"),  # the start of a zip file
    ],
)
def test_a_bad_file_is_named(cli, tmp_path, content, words):
    if content is not None:
        (tmp_path / "mine.toml").write_bytes(content)
    code, _, err = cli("run", "mine.toml")
    assert code == 2
    assert err.startswith("mine.toml: ")
    assert words in err


def test_a_misspelt_bundled_name_gets_the_right_one(cli):
    assert "did you mean street?" in cli("run", "stret").err


def test_a_step_that_would_never_end_is_refused(cli):
    code, _, err = cli("run", "--set", "adoption.kind=choice", "--set", "adoption.fee=1e9")
    assert code == 2
    assert "one step could take" in err
