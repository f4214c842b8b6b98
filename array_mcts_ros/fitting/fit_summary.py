"""Says what a fit found, how surely, and what it could not tell."""

import math
from collections import defaultdict

from array_mcts_ros.fitting.fitter import Estimate, Fit
from array_mcts_ros.fitting.forecasts import HORIZON, Forecasts

_NOTICEABLE_DELAY = 0.02  # s
_UNLIKELY = 8.0  # times its guess, or as much less
_LITTLE_BETTER, _CLEARLY = 0.5, 10.0  # of the errors with no model, and of the poses' noise
POOR = (
    "The fit does not explain the log. Check the thrusters' order, places and angles, that thrusts"
    " are in newtons, and that yaw runs anticlockwise from x."
)


def is_poor(fit: Fit, made: dict[str, Forecasts]) -> bool:
    """A wrong layout looks like a body that moves, but not in answer to its thrusters."""
    masses = [each for each in fit.estimates if each.quantity.group == "mass"]
    scaled = masses + [each for each in fit.estimates if each.quantity.group == "strength"]
    is_odd = any(abs(math.log(each.value / each.guess)) > math.log(_UNLIKELY) for each in scaled)
    if not made or not any(each.told for each in masses):
        return is_odd or not any(each.told for each in masses)
    ours, plain = made["fit"].rms, made["no model"].rms
    unexplained = (ours > _LITTLE_BETTER * plain) & (plain > _CLEARLY * fit.noise[:2])
    return bool(unexplained.any()) and (is_odd or not all(each.told for each in masses))


def summary(fit: Fit, made: dict[str, Forecasts]) -> list[str]:
    rows = [("", "guess", "fit", "uncertainty", "")] + list(map(_row, fit.estimates))
    width = max(len(row[0]) for row in rows)
    lines = [
        f"{name:{width}} {a:>9} {b:>9} {error:>12}  {unit}".rstrip()
        for name, a, b, error, unit in rows
    ]
    held = "the total mass in surge" if fit.holds_mass else "the thrusters' mean strength"
    lines += [
        "",
        f"Motion shows only thrust over mass, so {held} was held as guessed.",
        "Uncertainties are one standard deviation, and take the model's form to be right.",
        "The poses' noise is taken to be {:.2g} m and {:.2g} rad.".format(*fit.noise[:2]),
    ]
    if fit.hypothesis.delay > _NOTICEABLE_DELAY:
        lines.append(f"Set the planner's driver_delay to {fit.hypothesis.delay:.2f}.")
    untold = defaultdict(list)
    for each in fit.estimates:
        if not each.told:
            untold[each.quantity.manoeuvre].append(each.quantity.name)
    for manoeuvre, names in untold.items():
        lines.append(f"The log cannot tell the {', '.join(names)}. To find out, {manoeuvre}.")
    if made:
        lines.append(
            f"Errors after {HORIZON:g} s on the commands alone, where the log was not fitted:"
        )
        lines += [
            "  {}: {:.3g} m and {:.3g} rad".format(name, *made[name].rms)
            for name in ("guess", "fit")
        ]
    else:
        lines.append("The log is too short to check the fit on a part that was kept back.")
    return lines + [POOR] * is_poor(fit, made)


def _row(estimate: Estimate) -> tuple[str, ...]:
    quantity, guess, value, error, told = estimate
    decimals = max(2 - math.floor(math.log10(max(abs(value), 0.1))), 0)
    numbers = (f"{round(each, decimals) + 0.0:.{decimals}f}" for each in (guess, value))
    return (
        quantity.name,
        *numbers,
        f"+/- {error:.{decimals + 1}f}" if told else "guess kept",
        quantity.unit,
    )
