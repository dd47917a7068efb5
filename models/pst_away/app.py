"""This page plays the model. Open it with ``solara run models/pst_away/app.py``."""

import sys
from pathlib import Path

from mesa.visualization import Slider, SolaraViz, make_plot_component

# Solara puts only this file's folder on the path.
sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

from models.pst_away.model import PstAway

model_params = {
    "rng": Slider("Seed", 1, min=1, max=100),
    "households": Slider("Households", 1000, min=100, max=4000, step=100),
    "p": Slider("Inconvenience p", 0.5, min=0.05, max=0.95, step=0.05),
    "delta": Slider("Discount δ", 0.51, min=0.01, max=0.99, step=0.01),
    "omega": Slider("Bonus Ω", 100, min=0, max=200),
    "innovation": Slider("Bass innovation", 0.002, min=0, max=0.02, step=0.001),
    "imitation": Slider("Bass imitation", 0.025, min=0, max=0.2, step=0.005),
}

model = PstAway(rng=1)
plots = [
    ["adoption", "cooperation", "cost"],
    ["entry_gain", "free_riding"],
    [f"share_1_{strategy}" for strategy in model.strategies],
    [f"share_2_{strategy}" for strategy in model.strategies],
]

page = SolaraViz(
    model,
    components=[make_plot_component(columns) for columns in plots],
    model_params=model_params,
    render_interval=5,
    name="PST/Away",
)
