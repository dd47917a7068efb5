"""Can agents that learn lead people who imitate to take turns?

The length of training was chosen on seed 1000. Training has the seeds from 101, and every
device is judged on the same fresh markets, from seed 1.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import torch
from matplotlib.figure import Figure

import peakturn
from analysis.studies.report import COLOURS, estimate, publish, with_error
from peakturn.summary.entry import saving_and_loss
from peakturn.training import using_torch

MARKETS = {
    "pairs": {},
    "groups of 10": {"game.group_size": 10, "game.capacity": 0.7, "game.noise": 0.05},
}
SHARES, SEEDS, REPLICATES = (0.1, 0.3), range(1, 6), 4
EPISODES, WINDOW, DISCOUNT, LEARNING_RATE = 8, 25, 0.9, 0.03
REWARDS = {"learners on real cost": {"game.omega": 0}, "learners on the bonus": {}}
QUICK = {"steps": 4, "population.households": 100}


class Policy(torch.nn.Module):
    """One network for all agents. Each acts on its own observation."""

    def __init__(self, strategies: int) -> None:
        super().__init__()
        self.layers = torch.nn.Sequential(
            torch.nn.Linear(6, 16), torch.nn.Tanh(), torch.nn.Linear(16, strategies)
        )

    def forward(self, seen: torch.Tensor) -> torch.Tensor:
        """Log chances of the strategies. The side becomes -1 or 1, and the rest is centred."""
        centre, scale = torch.tensor([[1.5, 1, 1, 0.5, 1, 0.5], [2, 0.5, 1, 1, 1, 1]])
        return self.layers((seen - centre) * scale).log_softmax(-1)


def episode(env, policy: Policy, seed: int | None = None) -> Iterator[tuple]:
    """Each step's observations, actions and rewards, with a row for each agent."""
    observations, _ = env.reset(seed)
    while env.agents:
        seen = torch.tensor(np.array(list(observations.values())), dtype=torch.float32)
        with torch.no_grad():
            actions = policy(seen).exp().multinomial(1)
        observations, rewards, *_ = env.step(
            dict(zip(env.agents, actions.ravel().tolist(), strict=True))
        )
        yield seen, actions, torch.tensor(list(rewards.values()))


def improve(policy: Policy, optimiser: torch.optim.Optimizer, steps: list[tuple]) -> None:
    """REINFORCE on each agent's own discounted return, against the mean of its side's agents."""
    seen, actions, returns = map(torch.stack, zip(*steps, strict=True))
    for step in reversed(range(len(returns) - 1)):
        returns[step] += DISCOUNT * returns[step + 1]
    by_side = returns.unflatten(1, (-1, 2))
    advantage = (by_side - by_side.mean(dim=1, keepdim=True)).flatten(1)
    log_chance = policy(seen).gather(2, actions)[..., 0]
    optimiser.zero_grad()
    (-(log_chance * advantage).mean()).backward()
    optimiser.step()


def train(env, seed: int, episodes: int = EPISODES) -> Policy:
    torch.manual_seed(seed)
    policy = Policy(env.action_space("home_0").n)
    optimiser = torch.optim.Adam(policy.parameters(), LEARNING_RATE)
    for number in range(episodes):
        steps = []
        for step in episode(env, policy, None if number else seed):
            steps.append(step)
            if len(steps) == WINDOW or not env.agents:
                improve(policy, optimiser, steps)
                steps = []
    return policy


def judged(metrics: pd.DataFrame) -> dict[str, float]:
    last = metrics[metrics["step"] == metrics["step"].max()]
    return saving_and_loss(metrics) | {"cooperation": last["cooperation"].mean()}


def learners(scenario: peakturn.Scenario, share: float, seed: int, episodes: int) -> dict:
    """One training, judged with its weights held still."""
    env, runs = peakturn.env(scenario, round(share * scenario.population.households)), []
    with using_torch():
        policy = train(env, 100 + seed, episodes)
        for replicate in range(REPLICATES):
            *_, (_, actions, _) = episode(env, policy, None if replicate else seed)
            runs.append(env.model.metrics)
    commonest = actions.reshape(-1, 2).mode(dim=0).values
    plays = ", ".join(scenario.game.strategies[place] for place in commonest)
    return judged(pd.concat(runs)) | {"plays": plays}


def rivals(scenario: peakturn.Scenario) -> dict[str, dict]:
    """The bonus, and the committed devices that save most in the limit, whatever adopters lose."""
    tried = peakturn.design(scenario, max_loss=10, evaluations=0, workers=1).tried
    committed = tried[tried["kind"] == "committed"].sort_values("mean_saving", kind="stable")
    pairs = committed[["plays_1", "plays_2"]]
    best = {
        "committed, of their strategies": pairs[pairs.isin(scenario.game.strategies).all(axis=1)],
        "committed, of all eight": pairs,
    }
    return {"the bonus": {}} | {
        name: {"device.kind": "committed", "device.plays": own.iloc[-1].tolist()}
        for name, own in best.items()
    }


def compare(market: str, share: float, quick: bool = False) -> Iterator[dict]:
    """A row for each device and seed."""
    changes = MARKETS[market] | {"adoption": {"share": 0}} | (QUICK if quick else {})
    scenario = peakturn.load_scenario("gradual-adoption", changes)
    seeds, setting = SEEDS[:2] if quick else SEEDS, {"market": market, "share": share}
    for name, own in REWARDS.items():
        felt = peakturn.load_scenario(scenario, own)
        for seed in seeds:
            found = learners(felt, share, seed, 1 if quick else EPISODES)
            yield setting | {"device": name, "seed": seed} | found
    adopted = peakturn.load_scenario(scenario, {"adoption.share": share, "replicates": REPLICATES})
    for name, own in rivals(adopted).items():
        for seed in seeds:
            run = peakturn.run(peakturn.load_scenario(adopted, own | {"seed": seed}), workers=1)
            found = judged(run.metrics) | {"plays": ", ".join(own.get("device.plays", ()))}
            yield setting | {"device": name, "seed": seed} | found


def measure(quick: bool) -> pd.DataFrame:
    """Train learners among imitators, and set them against the bonus and committed devices."""
    shares = SHARES[-1:] if quick else SHARES
    return pd.DataFrame([row for m in MARKETS for s in shares for row in compare(m, s, quick)])


def means(table: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for (market, share, device), own in table.groupby(["market", "share", "device"], sort=False):
        row = {"market": market, "share": share, "device": device}
        for name in ("mean_saving", "worst_loss", "cooperation"):
            row |= estimate(name, own[name])
        rows.append(row)
    return pd.DataFrame(rows)


def tabulate(table: pd.DataFrame) -> pd.DataFrame:
    found = means(table)
    return pd.DataFrame(
        {
            "market": found["market"],
            "share": found["share"].map("{:.0%}".format),
            "device": found["device"],
            "mean saving": with_error(found, "mean_saving", ".4f"),
            "worst loss": with_error(found, "worst_loss", ".3f"),
            "cooperation at the end": with_error(found, "cooperation", ".2f"),
        }
    )


def draw(table: pd.DataFrame) -> Figure:
    settings = means(table).groupby(["market", "share"], sort=False)
    figure = Figure(figsize=(3.2 * len(settings), 4.2), layout="constrained")
    panels = figure.subplots(1, len(settings), sharex=True, sharey=True)
    for axes, ((market, share), own) in zip(panels, settings, strict=True):
        for row, colour, marker in zip(own.itertuples(), (*COLOURS, "grey"), "oosD^", strict=True):
            point = row.worst_loss, row.mean_saving, row.mean_saving_error, row.worst_loss_error
            axes.errorbar(*point, marker, color=colour, label=row.device, alpha=0.8)
        axes.axhline(0, color="grey", lw=0.5)
        axes.set(title=f"{market}, {share:.0%} of households", xlabel="worst loss a day")
    panels[0].set_ylabel("mean saving a day")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


if __name__ == "__main__":
    publish("leaders", measure, draw, tabulate)
