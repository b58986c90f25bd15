"""The report's part on how well the aligned devices agree."""

import numpy as np

from samebeat.app.analyses import agreement
from samebeat.app.analyses.agreement import INTERVAL, MEASURES, DeviceAgreement, Paired
from samebeat.app.core.colours import LIGHT
from samebeat.app.model.project import Project
from samebeat.app.report.chart import HALF, Chart, around
from samebeat.app.report.markup import Markup, table, tag
from samebeat.dsp.progress import Progress

_PLOTTED = (INTERVAL, "rmssd_ms")
_COLUMNS = ("measure", "pairs", "bias", "lower_limit", "upper_limit", "mean_absolute_error")
_EXPLANATION = (
    "Only intervals between two normal beats count. A difference is the device's value less the "
    "other's, and the limits of agreement lie 1.96 SD on either side of the bias."
)


def section(project: Project, progress: Progress) -> Markup:
    results = agreement.analyse(project, progress=progress)
    parts = [part for result in results for part in _device(project, result)]
    explained = tag("p", _EXPLANATION, class_="muted")
    return tag("section", tag("h2", "Agreement between the devices"), explained, *parts)


def _device(project: Project, result: DeviceAgreement) -> list[Markup]:
    device = project.devices[project.tracks[result.tested].device]
    columns = [c for c in agreement.summary_table(project, [result]).columns if c.name in _COLUMNS]
    counts = [result.measures[name].limits.count for name in MEASURES]
    rows = [[column.text(row) for column in columns] for row in np.flatnonzero(counts).tolist()]
    plotted = [name for name in _PLOTTED if result.measures[name].limits.count > 1]
    colour = LIGHT.of_device(device.colour)
    figures = [_bland_altman(name, result.measures[name], colour) for name in plotted]
    return [
        tag("h3", device.name),
        tag("p", " ".join(agreement.sentences(project, result))),
        tag("div", *figures, class_="figures"),
        table([column.title for column in columns], rows, len(columns) - 1),
    ]


def _bland_altman(name: str, paired: Paired, colour: str) -> Markup:
    measure, limits, heights = MEASURES[name], paired.limits, around(paired.shown_differences)
    x = f"Mean of the two ({measure.unit})", around(paired.means)
    chart, known = (
        Chart(x, (f"Difference ({measure.unit})", heights), HALF),
        np.isfinite(paired.means),
    )
    chart.dots(paired.means[known], paired.differences[known].clip(*heights), colour, 3.0)
    chart.level(limits.bias, LIGHT.ink)
    chart.level(limits.lower)
    chart.level(limits.upper)
    each = "interval" if name == INTERVAL else "window"
    explanation = f"A dot for each {each}, with the bias and the limits of agreement."
    return chart.figure(f"Bland-Altman plot of the {measure.label}", explanation)
