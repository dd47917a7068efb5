import numpy as np

import peakturn as pt


def column(name, changes, scenario=None, **options):
    """One metric as [replicate, step]."""
    metrics = pt.run(pt.load_scenario(scenario or {}, changes), **options).metrics
    return metrics.pivot(index="replicate", columns="step", values=name).to_numpy()


def standard_errors_apart(first, second):
    """For each step, how far the two samples' means differ."""
    variance = sum(s.var(axis=0, ddof=1) / len(s) for s in (first, second))
    return np.abs(first.mean(axis=0) - second.mean(axis=0)) / np.sqrt(variance + 1e-24)
