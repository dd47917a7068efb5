import html
import re
import shlex
import warnings
from pathlib import Path

import nbclient
import nbformat
import pandas as pd
import pytest
from matplotlib.text import Text

import peakturn as pt
from peakturn.report.images import as_png

SMALL = ["--set", "steps=5", "--set", "population.households=40", "--set", "adoption.share=0.3"]
ODD = "<script>alert(1)</script> & $x_{"


def part(page, name):
    return html.unescape(re.search(rf'<pre id="{name}">(.*?)</pre>', page, re.DOTALL)[1])


def test_a_report_stands_alone_explains_its_words_and_keeps_text_as_text(cli):
    summary = cli("run", *SMALL, "--set", f"name={ODD}", "--out", "out", "--json").json
    page = Path("out/report.html").read_text()
    assert "<script" not in page
    assert page.count("<img") == len(list(Path("out").glob("*.png"))) == 4
    assert all(
        link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="(.*?)"', page)
    )
    for words in (ODD, *summary["findings"], "APA</dt><dd>A strategy that gives way on day one"):
        assert words in html.unescape(page)
    assert {"PPP", "PPA", "entry gain", "time"} <= set(re.findall("<dt>(.*?)</dt>", page))


@pytest.mark.parametrize(
    ("command", "table"),
    [
        (["run"], "metrics.csv"),
        (["sweep", "--vary", "population.network=well-mixed,random", "--workers=1"], "sweep.csv"),
        (
            [
                *("sweep", "--vary", "device.kind=bonus,committed", "--workers=1"),
                *("--vary", "device.plays=APA,[PPA,APA]", "--vary", "description='a,b','7'"),
                *("--metric", "worst_loss"),
            ],
            "means.csv",
        ),
    ],
)
def test_a_reports_command_and_scenario_repeat_the_result(cli, command, table):
    assert cli(*command, *SMALL, "--no-figures", "--out", "first").code == 0
    page = Path("first/report.html").read_text()
    Path("scenario.toml").write_text(part(page, "scenario"))
    repeat = shlex.split(part(page, "command"))[1:]
    assert cli(*repeat, "--workers=1", "--no-figures", "--out", "again").code == 0
    assert Path("again", table).read_text() == Path("first", table).read_text()


def test_a_report_of_scheduling_days_states_its_market(cli):
    market = ["market.prices={limits_per_home=[2.5],rates=[20,35]}", "game.group_size=20"]
    market += ['market.tariff={"07:00"=5,"23:00"=-10}', "replicates=1"]
    changes = [f"--set={change}" for change in market]
    assert cli("run", "smart-charging", *SMALL, *changes, "--no-figures", "--out", "out").code == 0
    page = Path("out/report.html").read_text()
    assert "a kWh costs 20 up to 50 kW, then 35 above that." in page
    assert "+5 from 07:00, -10 from 23:00" in page
    assert "PPA" not in page


def test_names_in_any_script_are_drawn_without_a_missing_glyph():
    names = ["東京", "दिल्ली", "Αθήνα 🚗"]
    scenario = {"name": " ".join(names), "steps": 1, "population": {"households": 10}}
    result = pt.sweep(scenario, vary={"description": names, "name": names[:2]}, workers=1)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Glyph")
        for figure in pt.figures(result).values():
            as_png(figure, dpi=20)
            assert "Αθήνα" in figure.get_supxlabel()
            assert not any("?" in text.get_text() for text in figure.findobj(Text))


def test_a_long_name_stays_within_its_figure():
    result = pt.run({"name": "W" * 90, "steps": 1, "replicates": 2})
    for figure in pt.figures(result).values():
        footnote = next(text for text in figure.texts if "WWW" in text.get_text())
        assert footnote.get_window_extent().x1 < figure.bbox.width


def test_a_stepped_model_is_saved_with_its_own_reporters(tmp_path):
    reporters = {"holding": lambda model: (model.households["strategy"] == "PPP").sum()}
    model = pt.Model(model_reporters=reporters | {"=word": lambda _: "=1+1"})
    for _ in range(4):
        model.step()
    pt.save(model, tmp_path)
    saved = pd.read_csv(tmp_path / "metrics.csv")
    assert saved["holding"].tolist() == model.metrics["holding"].tolist()
    assert saved["'=word"].tolist() == ["'=1+1"] * 5
    assert (tmp_path / "reporters.png").exists()
    assert (
        pt.run(tmp_path / "scenario.toml").metrics["cost"].tolist()
        == model.metrics["cost"].tolist()
    )


@pytest.mark.slow
def test_a_fresh_notebook_shows_tables_and_figures_and_sweeps_its_own_code(tmp_path):
    cells = [
        "import peakturn\nresult = peakturn.run({'steps': 3})\nresult",
        "peakturn.figures(result)['costs']",
        "peakturn.figures(result)",
        "@peakturn.adoption_process\ndef rush(share, rate=0.0):\n    return rate, 0.0\n"
        "class Quitter(peakturn.Household):\n"
        "    def step(self):\n        self.adopter = self.adopter and self.side == 1\n"
        "peakturn.sweep({'steps': 2, 'adoption': {'kind': 'rush'}}, household=Quitter, workers=2,"
        " vary={'adoption.options.rate': [0, 100]}).runs['adoption'].tolist()",
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    table, one, every, swept = ([out["data"] for out in cell.outputs] for cell in notebook.cells)
    assert "<td>mean_saving</td>" in table[0]["text/html"]
    assert ["image/png" in shown for shown in one + every] == [True] * 5
    assert swept[0]["text/plain"] == "[0.0, 0.5]"
