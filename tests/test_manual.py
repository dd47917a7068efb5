"""The manual's examples run, and its reference is complete."""

import inspect
import re
import shlex
from pathlib import Path

import pytest
import typer

import peakturn as pt
from analysis import reference
from peakturn.cli.main import app
from peakturn.scenario.messages import all_keys

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.DOTALL | re.MULTILINE)


def commands(page):
    text = "".join(blocks(page, "sh")).replace("\\\n", " ")
    return [
        shlex.split(line, comments=True)[1:] for line in re.findall(r"^peakturn .*", text, re.M)
    ]


@pytest.mark.slow
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), namespace)
    assert "peakturn" in namespace


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "file", "language"),
    [
        ("researcher", "town.toml", "toml"),
        ("analyst", "town.toml", "toml"),
        ("extending", "mine.py", "python"),
    ],
)
def test_a_pages_commands_run(cli, tmp_path, name, file, language):
    page = ROOT / "docs" / f"{name}.md"
    (tmp_path / file).write_text(blocks(page, language)[0])
    for command in commands(page):
        if command[0] != "viz":
            outcome = cli(*command)
            assert outcome.code == 0, (command, outcome.err)


def test_every_command_in_the_manual_has_real_options_and_keys():
    known, keys = typer.main.get_command(app).commands, set(all_keys())
    tables = {key.split(".")[0] for key in keys}
    for name, *words in (command for page in PAGES for command in commands(page)):
        options = {option for parameter in known[name].params for option in parameter.opts}
        assert {word for word in words if word.startswith("--")} <= options
        for key in (word.split("=")[0] for word in words if "=" in word):
            holders = {key, ".".join(key.split(".")[:2]), key.split(".")[0]}
            assert key in tables or holders & keys, key


def test_the_readme_says_where_its_small_bonus_fails_and_names_the_control_for_turns():
    patient = {"game.delta": 0.9, "game.omega": 3, "steps": 25, "dt": 10}
    assert (
        pt.limit(pt.load_scenario("gradual-adoption", patient), band=False).summary["mean_saving"]
        < 0.01
    )
    rows = [row for row in PAGES[0].read_text().splitlines() if row.startswith("| **")]
    (on_the_bonus,) = (row for row in rows if "small bonus" in row)
    (on_charging,) = (row for row in rows if "`rota`" in row)
    assert "δ = 0.9" in on_the_bonus
    assert "`selfish`" in on_charging


def links(page):
    """Each (file, anchor) that a page points to. The anchor may be empty."""
    found = re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", prose(page))
    return [((page.parent / file).resolve() if file else page, anchor) for file, anchor in found]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_somewhere(page):
    for target, anchor in links(page):
        assert target.exists(), target
        assert not anchor or anchor in anchors(target), (target.name, anchor)


def test_the_readme_lists_every_page_and_the_index_of_findings_every_finding():
    listed = {target for target, _ in links(PAGES[0])}
    assert set(ROOT.glob("docs/*.md")) - listed == set()
    indexed = {target for target, _ in links(ROOT / "docs/findings/index.md")}
    assert set(ROOT.glob("docs/findings/*.md")) - indexed == set()


def test_the_reference_gives_a_keys_default_range_and_meaning():
    row = "| `steps` | `250` | ≥ 0, ≤ 1,000,000 | How many steps the run takes. |"
    assert row in reference.PAGES["reference/keys"]()


FUNCTIONS = [name for name in pt.__all__ if inspect.isfunction(getattr(pt, name))]


@pytest.mark.parametrize("name", [*FUNCTIONS, "Model"])
def test_a_public_function_describes_each_of_its_arguments(name):
    public = getattr(pt, name)
    described = re.findall(r"^    \**(\w+): ", inspect.getdoc(public).partition("Args:")[2], re.M)
    assert set(described) == set(inspect.signature(public).parameters)


def test_the_reference_has_every_key_metric_summary_and_public_name():
    text = "".join(
        (ROOT / "docs" / f"{page}.md").read_text() + "\n".join(lines())
        for page, lines in reference.PAGES.items()
    )
    result = pt.run(pt.load_scenario("worked-example", {"steps": 1}))
    metrics = [name for name in result.metrics if not name.startswith("share_")]
    names = {*(key.split(".")[-1] for key in all_keys()), *metrics, *result.summary, *pt.__all__}
    assert names - set(re.findall(r"(?:`|:: peakturn\.)(\w+)", text)) == set()


def test_every_file_that_the_architecture_names_is_there():
    package = Path(pt.__file__).parent
    named = set(re.findall(r"`([\w/]+\.py)`", (ROOT / "docs" / "architecture.md").read_text()))
    assert len(named) > 20
    assert {name for name in named if not any(package.glob(f"**/{name}"))} == set()
