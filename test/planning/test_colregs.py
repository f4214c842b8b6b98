"""The rules of the road, flown by a small twin-screw boat along the x axis."""

import cmath
import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from array_mcts_ros import GridMap, InputError, Obstacle, Planner, Settings
from array_mcts_ros.planning import Duty, EncounterKind
from array_mcts_ros.planning.colregs.geometry import approach, classify
from array_mcts_ros.sim.plant import Plant
from benchmarks.tasks.campaign import SMALL_BOAT

SPEED, MEETING, RADIUS = 1.4, 24.0, 1.5  # m/s; s; m of the other vessel
OPEN = GridMap(np.zeros((2, 2), bool), 1.0)


class Passage:
    """With a vessel that would be `offset` from the boat after MEETING seconds."""

    def __init__(self, velocity, offset=0j, grid=None, seconds=MEETING + 3, noise=0.0, **settings):
        planner = Planner(SMALL_BOAT, settings=Settings(**settings), needs_map=bool(grid))
        if grid:
            planner.set_map(grid)
        planner.set_path([(0, 0), (90, 0)], SPEED)
        plant, random = Plant(SMALL_BOAT, grid or OPEN, (0, 0, 0)), np.random.default_rng(0)
        self.plans, rows = [], []
        while plant.time < seconds:
            other = SPEED * (MEETING - 0.7) + offset + velocity * (plant.time - MEETING)
            seen = random.normal([other.real, other.imag, velocity.real, velocity.imag], noise)
            planner.set_obstacles([Obstacle(*seen.tolist(), RADIUS)])
            self.plans.append(planner.plan(plant.state, simulations=64))
            rows.append((plant.time, complex(*plant.state[:2]), complex(*plant.state[3:5]), other))
            plant.command(self.plans[-1].thrusts, planner.delay)
            plant.advance(planner.period)
        times, self.places, self.velocities, others = np.array(rows).T
        self.times, self.contacts, apart = times.real, plant.contacts, self.places - others
        self.nearest = int(np.abs(apart).argmin())
        self.passed = apart[self.nearest]  # from the vessel to the boat
        self.water = abs(self.passed) - RADIUS - SMALL_BOAT.radius

    @property
    def encounters(self):
        return [each for plan in self.plans for each in plan.traffic.encounters]

    @property
    def acted(self):
        """The seconds before the meeting at which its velocity first changed by a quarter."""
        changed = (np.abs(self.velocities - SPEED) > 0.25 * SPEED) & (self.times > 3)
        return MEETING - self.times[changed][0]


@given(st.floats(-math.pi, math.pi), st.floats(0.3, 3.0), st.floats(-0.2, 0.2))
def test_two_boats_agree_on_the_class_the_duties_and_the_miss_distance(course, speed, bearing):
    own, theirs = 1 + 0j, cmath.rect(speed, course)
    assume(abs(own - theirs) > 0.2 and abs(math.sin(course)) > 1e-6)
    offset = (own - theirs) * cmath.rect(30.0, bearing)
    ours, other = classify(offset, own, theirs), classify(-offset, theirs, own)
    kinds = {ours[0], other[0]}
    assert len(kinds) == 1 or kinds == {EncounterKind.OVERTAKING, EncounterKind.OVERTAKEN}
    assert ours[1] + other[1] == 1 + (ours[0] is EncounterKind.HEAD_ON)
    miss = approach(offset, own, theirs).miss
    assert miss == pytest.approx(approach(-offset, theirs, own).miss, abs=1e-6)


@pytest.mark.parametrize(("speed", "offset"), [(3.0, -1.5j), (8.0, 0j)])
def test_head_on_it_turns_early_to_starboard_and_keeps_the_class(speed, offset):
    flown = Passage(-speed + 0j, offset, noise=0.1)
    assert flown.passed.imag < 0 and flown.water > 4 and flown.acted > 15
    assert np.angle(flown.velocities[30:]).min() < -0.4, "the alteration must be plain to see"
    later = flown.plans[30 : flown.nearest]
    assert {str(plan.traffic.encounters[0]) for plan in later} == {"head-on: give way"}
    assert max(plan.costs["colregs"] for plan in later) > 0


def test_it_gives_way_to_starboard_by_passing_astern_at_the_distance_that_is_set():
    flown = Passage(2j, offset=1 + 0j, seconds=MEETING + 8, passing_distance=7.0)
    assert flown.passed.imag < 0 and flown.water == pytest.approx(7.0, abs=0.5)
    assert flown.acted > 15 and flown.places.imag[: flown.nearest].max() < 0.3


def test_it_stands_on_and_then_keeps_clear_with_no_turn_to_port():
    flown = Passage(-1.5j)
    duties = list(dict.fromkeys(each.duty for each in flown.encounters))
    assert duties == [Duty.STAND_ON, Duty.AVOID] and 4 < flown.acted < 12
    assert flown.water > 2 and flown.places.imag[: flown.nearest].max() < 0.3


def test_it_holds_on_for_a_vessel_that_has_given_way():
    flown = Passage(-1.5j, offset=-8.5 + 0j)
    assert {each.duty for each in flown.encounters} == {Duty.STAND_ON}
    assert np.abs(flown.velocities[40:] - SPEED).max() < 0.25 * SPEED


def test_it_overtakes_well_clear_and_regains_its_line():
    flown = Passage(0.5 + 0j, seconds=MEETING + 22)
    assert {each.kind for each in flown.encounters} == {EncounterKind.OVERTAKING}
    assert flown.water > 3 and abs(flown.places[-1].imag) < 0.3
    assert not flown.plans[-1].traffic.encounters


@pytest.mark.parametrize(("starboard", "side"), [(6.0, -1), (1.5, 1)])
def test_a_shore_narrows_the_pass_or_forces_the_other_side(starboard, side):
    cells = np.zeros((60, 220), bool)
    cells[: round(2 * (15 - starboard))] = True
    flown = Passage(-2 + 0j, grid=GridMap(cells, 0.5, (-10.0, -15.0, 0.0)))
    assert side * flown.passed.imag > 0 and flown.water > 1 and not flown.contacts
    assert flown.places.imag.min() > 1 - starboard


@pytest.mark.parametrize(("velocity", "colregs"), [(0j, True), (-3 + 0j, False)])
def test_there_is_no_encounter_with_a_buoy_or_with_the_rules_off(velocity, colregs):
    flown = Passage(velocity, colregs=colregs)
    assert not flown.encounters and flown.water > 0 and flown.acted < 15


def test_the_settings_are_checked():
    with pytest.raises(InputError, match="colregs must be true or false"):
        Settings(colregs="no")
    with pytest.raises(InputError, match="passing_distance"):
        Settings(passing_distance=-1.0)
