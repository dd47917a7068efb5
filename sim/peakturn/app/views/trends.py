"""Views of metrics over time: who pays, each segment, and the habits of non-adopters."""

from itertools import cycle

from peakturn.app.views import households
from peakturn.app.views.curves import adoption, entry_gain, lines, trend
from peakturn.app.views.view import Layout, Scene, View
from peakturn.population.fees import pays_adopters
from peakturn.report import style
from peakturn.report.habits.figures import habit_lines
from peakturn.scenario.derived import has_habits


def _draw_who_pays(scene: Scene) -> Layout:
    frame, scenario, game = scene.frame, scene.scenario, scene.frame.kind
    shows_savings = scenario.twin and not game.has_strategies
    costs = {
        "cost": ("everyone", style.GREY),
        "cost_non_adopters": ("non-adopters", style.NON_ADOPTERS),
        "cost_adopters": ("adopters", style.ADOPTERS),
    }
    differ = "Homes differ, so compare their savings" * game.has_market
    charts = [
        households.saving_map(frame) if shows_savings else households.strategy_map(frame),
        adoption(scene),
        lines(scene, "Real cost per day", differ, costs),
        entry_gain(scene),
        lines(
            scene,
            "Free riding",
            "What non-adopters save a day, less what adopters save",
            {"free_riding": ("free riding", style.NON_ADOPTERS)},
            zero=True,
            empty="needs both adopters and others",
        ),
    ]
    if pays_adopters(scenario):
        charts.append(trend(scene, "outlay", style.PURPLE))
    return Layout(charts, "map", households.places(frame))


def _draw_segments(scene: Scene) -> Layout:
    def columns(metric: str) -> dict[str, tuple[str, str]]:
        colours = zip(scene.scenario.population.segments, cycle(style.PALETTE))
        return {f"segment_{s.name}_{metric}": (s.name, colour) for s, colour in colours}

    sides = {"cost_1": ("side 1", style.BLUE), "cost_2": ("side 2", style.VERMILLION)}
    charts = [
        lines(scene, "Adoption in each segment", "", columns("adoption")),
        lines(scene, "Real cost per day in each segment", "", columns("cost")),
        entry_gain(scene, columns("entry_gain")),
        lines(scene, "Real cost per day on each side", "", sides),
    ]
    return Layout(charts)


def _draw_habits(scene: Scene) -> Layout:
    def columns(prefix: str) -> dict[str, tuple[str, str]]:
        looks = habit_lines(scene.scenario).items()
        return {prefix + column: (look["label"], look["color"]) for column, look in looks}

    charts = [
        lines(scene, "When non-adopters start their loads", "", columns("")),
        lines(
            scene, "The same where nobody adopts", "", columns("twin_"), empty="needs a twin run"
        ),
        adoption(scene),
        trend(scene, "cost"),
    ]
    return Layout(charts)


WHO_PAYS = View("Who pays", _draw_who_pays)
SEGMENTS = View("Segments", _draw_segments, lambda scenario: bool(scenario.population.segments))
HABITS = View("Habits", _draw_habits, applies=has_habits)
