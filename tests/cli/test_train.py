import subprocess
import sys
from pathlib import Path

import pytest

SHORT = ("--set", "training.updates=5", "--set", "training.batch=32")


def test_json_gives_the_groups_total_and_its_parts(cli):
    found = cli("train", *SHORT, "--json").json
    assert found["cost"] == pytest.approx(sum(found["cost_by_household"]))
    assert (found["hold"], found["optimum"]) == (1000, 800)
    assert "starting share" in found["notes"][0]
    assert not list(Path().iterdir())


def test_policies_are_saved_unasked_and_can_be_replayed(cli):
    trained = cli("train", "four-appliances", *SHORT)
    folder = Path("results/four-appliances-train")
    assert {"learning.png", "schedules.png", "curves.csv"} < {p.name for p in folder.iterdir()}
    again = cli("train", folder / "scenario.toml", "--set", f"training.policy={folder}")
    assert again.out.splitlines()[:-1] == trained.out.splitlines()[:-1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["gradual-adoption"], 'needs "dslm"'),
        (["--set", "device.kind=committed", "--set", "device.plays=APA"], 'only with "bonus"'),
        (["smart-charging"], "nobody learns"),
        (["--set", "training.group=1"], "there is no group 1"),
        (["--set", "training.batch=1000000"], "training.batch: a batch would hold"),
        (["--set", "training.reward=paper"], "'prose', 'averages' or 'printed'"),
    ],
)
def test_bad_input_is_refused(cli, arguments, message):
    outcome = cli("train", *arguments)
    assert outcome.code == 2
    assert message in outcome.err


def test_without_torch_train_says_how_to_install_it_and_scenarios_still_load():
    code = (
        "import sys; sys.modules['torch'] = sys.modules['safetensors'] = None; import peakturn;"
        "print(peakturn.load_scenario('four-appliances').training.omega);"
        "from peakturn.cli.main import main; main(['train'])"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (2, "500.0\n")
    assert done.stderr == "training needs Torch and safetensors: pip install torch safetensors\n"
