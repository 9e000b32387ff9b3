"""The conformance page: the text of page.md, with the measured tables in it."""

import math
from collections.abc import Sequence
from pathlib import Path
from string import Template

from sonometer.conformance import suite
from sonometer.conformance.bench import Check, Point
from sonometer.conformance.suite import Results


def failures(results: Results) -> list[str]:
    """A line for the worst point of each check that an engine failed."""
    return [
        f"{engine}, {name}: {point.case} gave {point.value:.3f}, "
        f"outside {point.limits.lower:.3f} to {point.limits.upper:.3f}"
        for engine, by_check in results.items()
        for name, points in by_check.items()
        if (point := suite.worst(points)).margin < 0
    ]


def render(results: Results) -> str:
    """The page in Markdown."""
    first = next(iter(results.values()))
    if failed := failures(results):
        verdict = "**Some checks fail:**\n\n" + "\n".join(f"- {line}" for line in failed)
    else:
        verdict = (
            f"**Every engine passes all {len(first)} checks, at {sum(map(len, first.values())):,} points.**"
        )
    tables = {
        section: _table(checks, results)
        if checks[0].name in first
        else "Not run: the takes were not at hand."
        for section, checks in suite.SECTIONS.items()
    }
    template = Path(__file__).with_name("page.md").read_text(encoding="utf-8")
    return Template(template).substitute(tables, verdict=verdict)


def _table(checks: Sequence[Check], results: Results) -> str:
    rows = [
        ["Check", "Limit", "Points", *results, "Narrowest at"],
        ["---"] * 2 + ["---:"] * (len(results) + 1) + ["---"],
    ]
    for check in checks:
        points = [by_check[check.name] for by_check in results.values()]
        worst = [suite.worst(of_engine) for of_engine in points]
        rows.append(
            [check.title, check.limit, f"{len(points[0]):,}", *map(_margin, worst), suite.worst(worst).case]
        )
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _margin(point: Point) -> str:
    if point.margin == math.inf:
        return "nothing left"
    return f"{point.margin:.2f}" if point.margin >= 0 else f"**{point.margin:.3f}**"
