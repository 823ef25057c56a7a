"""An answer as one page, which loads nothing from outside and runs no script."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import jinja2
from matplotlib.figure import Figure

from bluelight.evaluation.names import MIN_GROUP
from bluelight.evaluation.report.figures import to_png
from bluelight.planning.pictures.questions import gains_and_losses, size_curve
from bluelight.planning.questions import tables, wording
from bluelight.planning.questions.cells import Cells, changes_by_cell, choose_cell_m
from bluelight.planning.questions.changes import WhatIf
from bluelight.planning.questions.sizing import Sizing
from bluelight.planning.questions.trials import LONGEST_S, Contrast
from bluelight.planning.response_time import describe_response_time
from bluelight.planning.simulation.study import Simulator

_STANDINGS = {"above": "clear of it", "straddles": "straddles it", "below": "short of it"}
# More vehicles help a little over a wide area, which takes larger cells to see than the loss of a station does.
_CALLS_A_CELL_FOR_SIZE = 200
_CALLS_A_CELL_FOR_SITES = 40


@dataclass(frozen=True, eq=False)
class Page:
    html: str
    summary: str  # the answer, its cautions and its assumptions, as plain text
    figures: dict[str, float]
    map: Figure


def sizing_page(sizing: Sizing, simulator: Simulator, *, assumptions: Sequence[str] = ()) -> Page:
    """`assumptions` are sentences on what the simulator cannot know, such as where the calls came from."""
    settings = simulator.settings
    shares = {size: trial.share("A") for size, trial in sizing.curve.items()}
    curve = size_curve(
        shares,
        target=sizing.share,
        ceiling=sizing.ceiling.share("A").mean,
        present=sizing.present.ambulances,
        chosen=sizing.ambulances,
        label=f"Category A within {wording.minutes(settings.target_a_s)}",
    )
    rows = [
        {"trial": trial, "standing": _STANDINGS[sizing.standing(trial)], "is_chosen": size == sizing.ambulances}
        for size, trial in sizing.curve.items()
    ]
    return _page(
        sizing.contrast,
        simulator,
        sentences=wording.describe_sizing(sizing, settings),
        assumptions=assumptions,
        figures=_sizing_figures(sizing),
        calls_a_cell=_CALLS_A_CELL_FOR_SIZE,
        title="How many ambulances",
        after="No station runs out" if sizing.ambulances is None else "Search's choice",
        is_bad_news=sizing.standing(sizing.ceiling) != "above" or sizing.standing(sizing.contrast.after) == "below",
        curve={"picture": _embedded(curve), "rows": rows},
    )


def what_if_page(result: WhatIf, simulator: Simulator, *, assumptions: Sequence[str] = ()) -> Page:
    """`assumptions` are sentences on what the simulator cannot know, such as where the calls came from."""
    return _page(
        result.contrast,
        simulator,
        sentences=wording.describe_what_if(result, simulator.settings),
        assumptions=assumptions,
        figures={},
        calls_a_cell=_CALLS_A_CELL_FOR_SITES,
        title="What if",
        after="Changed",
        is_bad_news=any(result.contrast.share_change(category).high < 0 for category in "AC"),
        curve=None,
    )


def _sizing_figures(sizing: Sizing) -> dict[str, float]:
    sizes = {
        "ambulances/chosen": sizing.ambulances,
        "ambulances/surely_enough": sizing.surely_enough,
        "ambulances/surely_too_few": sizing.surely_too_few,
    }
    figures = {name: float(size) for name, size in sizes.items() if size is not None}
    return figures | tables.interval_figures("within_target_a/ceiling", sizing.ceiling.share("A"))


def _page(
    contrast: Contrast,
    simulator: Simulator,
    *,
    sentences: list[str],
    assumptions: Sequence[str],
    figures: dict[str, float],
    calls_a_cell: int,
    **fields: Any,
) -> Page:
    settings = simulator.settings
    definition = describe_response_time(call_handling_s=settings.call_handling_s, turnout_s=settings.turnout_s or 0)
    assumptions = [line for line in assumptions if line != definition]
    cautions = wording.list_cautions(contrast)
    measures = tables.list_measures(contrast, settings)
    cells = _cells_by_category(contrast, simulator.model.network.crs, wanted_calls=calls_a_cell)
    picture = gains_and_losses(simulator.model.network, cells, contrast.before.stations, contrast.after.stations)
    html = _template().render(
        **fields,
        sentences=sentences,
        cautions=cautions,
        definition=definition,
        assumptions=assumptions,
        settings=settings,
        sides=(contrast.before, contrast.after),
        measures=measures,
        fleet=tables.fleet_table(contrast).to_dict("records"),
        cells=cells,
        map=_embedded(picture),
        interval_cell=tables.interval_cell,
        min_group=MIN_GROUP,
        longest=wording.minutes(LONGEST_S),
    )
    summary = "\n".join([*sentences, *cautions, definition, *assumptions])
    return Page(html, summary, figures | tables.logged_figures(contrast, measures), picture)


def _cells_by_category(contrast: Contrast, crs: str, *, wanted_calls: int) -> dict[str, Cells]:
    """Both categories share a grid, which is sized for the first that has calls."""
    responses = {category: contrast.responses(category) for category in "AC"}
    responses = {category: calls for category, calls in responses.items() if len(calls)}
    if not responses:
        return {}
    size_m = choose_cell_m(next(iter(responses.values())), crs, wanted_calls=wanted_calls)
    return {category: changes_by_cell(calls, crs, size_m=size_m) for category, calls in responses.items()}


def _embedded(figure: Figure) -> str:
    return "data:image/png;base64," + base64.b64encode(to_png(figure)).decode()


def _template() -> jinja2.Template:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("bluelight.planning.questions", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    templates.filters["number"] = "{:,.0f}".format
    templates.filters["percent"] = "{:.1%}".format
    return templates.get_template("page.html")
