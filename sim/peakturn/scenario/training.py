"""The ``[training]`` table."""

from peakturn.scenario.fields import Table


class TrainingSettings(Table):
    pass
