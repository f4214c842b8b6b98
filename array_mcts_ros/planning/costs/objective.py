"""The terms on a state, together. `fuel` is the one on a command."""

from array_mcts_ros.compile.arithmetic import TINY, heading_over, length
from array_mcts_ros.planning.context import Context
from array_mcts_ros.planning.costs.closeness import closeness
from array_mcts_ros.planning.costs.colregs import colregs
from array_mcts_ros.planning.costs.contouring import Error, progress
from array_mcts_ros.planning.costs.limits import limits
from array_mcts_ros.planning.costs.quadratic import Quadratic, Step
from array_mcts_ros.planning.costs.rules import no_terms, own_terms
from array_mcts_ros.planning.costs.terms import BUILT_IN, Swaps, Terms
from array_mcts_ros.planning.costs.traffic import traffic
from array_mcts_ros.vehicle.dynamics import Motion

TERMS = BUILT_IN
CLOSENESS, OWN, RULES, FUEL = map(TERMS.index, ("closeness", "own", "rules", "fuel"))


def swaps_for(terms: Terms) -> Swaps:
    """They put a user's terms into the objective."""
    return (*terms.swaps, (no_terms, own_terms)) if terms.all else ()


def step_to(context: Context, motion: Motion, time: float, seconds: float) -> Step:
    is_last = 1.0 if time > context.scene[0].grid.horizon - 0.5 * seconds else 0.0
    speed = length(motion[3], motion[4]) + TINY
    return Step(motion, heading_over(motion, 0.0), speed, time, seconds, is_last)


def objective(
    context: Context, step: Step, error: Error, passing: float, quadratic: Quadratic
) -> tuple[float, float, float, float, float, float, float, float]:
    """As `TERMS`. Traffic is judged over the last `passing` seconds, if there are any."""
    to_go, straying = progress(context, step, error, quadratic)
    risk = side = 0.0
    if context.among_traffic and passing > 0.0:
        whole = Step(step.motion, step.heading, step.speed, step.time, passing, step.is_last)
        risk, side = traffic(context, whole, quadratic), colregs(context, whole, quadratic)
    own, rules = no_terms(context, step, quadratic)
    near, limited = closeness(context, step, quadratic), limits(context, step, quadratic)
    return to_go, straying, near, limited, risk, side, own, rules
