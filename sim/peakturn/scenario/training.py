"""The ``[training]`` table."""

from typing import Annotated, Literal

from pydantic import Field

from peakturn.scenario.fields import AnyCase, Settings, Share, Whole


class TrainingSettings(Settings):
    updates: Whole = Field(400, ge=0, le=1_000_000)
    """How many gradient steps each training takes."""
    batch: Whole = Field(1024, ge=2, le=1_000_000)
    """Episodes in each update; a market day is drawn for every 16."""
    episode_days: Whole = Field(2, ge=1, le=100)
    """Days in an episode."""
    learning_rate: float = Field(0.02, gt=0, le=10)
    """The size of Adam's steps."""
    hidden: Whole = Field(16, ge=1, le=1024)
    """Hidden units in each household's network."""
    entropy: float = Field(1.5, ge=0, le=1000)
    """The starting weight of the entropy bonus, which keeps learners exploring."""
    reward: Annotated[Literal["frugal", "prose", "averages", "printed"], AnyCase] = "frugal"
    """The intrinsic reward: the paper's is "averages" in its text, and "printed" in Algorithm 1."""
    omega: float = Field(1500.0, ge=0, le=1e9)
    """The size of the intrinsic reward, in units of cost. Training ignores game.omega."""
    mu: Share = 0.01
    """The share of its real cost that an adopter still feels in a rewarded episode."""
    m: Whole = Field(1, ge=1, le=1_000_000)
    """Updates between settings of the earlier average cost, for the reward "printed"."""
    group: Whole = Field(0, ge=0)
    """Which of the population's distinct groups trains, from 0."""
    solver: Annotated[Literal["anneal", "highs", "minizinc", "none"], AnyCase] = "anneal"
    """What finds each test day's optimum, to compare the learners with."""
    policy: str | None = None
    """Saved policies to play instead of training: the file, or its folder."""
