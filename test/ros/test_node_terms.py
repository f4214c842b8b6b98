"""The node loads a user's costs and rules, and says which mode flies and what its line costs."""

import math
import sys
from pathlib import Path

from small_room import FAR
from visualization_msgs.msg import MarkerArray

ROOT = Path(__file__).parents[2]
sys.path.append(str(ROOT))  # for the examples, when an installed copy is tested

TERMS = {"costs": ["examples.own_terms:glare"], "rules": [f"{ROOT}/examples/own_terms.py:slow"]}


def test_it_keeps_a_rule_whose_params_change_in_flight_and_shows_its_costs(make_rig):
    rig = make_rig().start_planner(**TERMS, params=[0.0, 0.0, 0.3])
    markers = rig.listen(MarkerArray, "markers")
    rig.send(FAR)
    rig.wait(5.0)
    # Late commands overshoot the rule's 0.3 m/s. With no rule it would pass 0.6, as below.
    assert 0.15 < max(math.hypot(*state[3:5]) for state in list(rig.robot.track)) < 0.45
    facts = {item.key: item.value for item in rig.diagnostics[-1].status[0].values}
    assert facts["mode"] and float(facts["cost to_go (s)"]) > 1
    assert float(facts["cost glare (s)"]) >= 0
    captions = [
        each.text for array in list(markers) for each in array.markers if each.ns == "caption"
    ]
    assert any(text.startswith("navigating: ") and "to go" in text for text in captions)
    for name, value, words in [
        ("params", [0.0, 2.0], "must keep its length of 3"),
        ("params", [0.0, 0.0, math.nan], "finite"),
        ("rules", ["os:system"], "read-only"),
    ]:
        answer = rig.set(name, value)
        assert not answer.successful and words in answer.reason
    assert rig.set("params", [0, 0, 2]).successful
    rig.until(lambda: rig.speed > 0.6)


def test_a_function_that_does_not_compile_ends_the_node_before_any_command(make_rig, tmp_path):
    (path := tmp_path / "mine.py").write_text("def slow(state, t, params):\n    return limit\n")
    rig = make_rig()
    planner = rig.start_process(rules=[f"{path}:slow"])
    assert planner.process.wait(120) == 2 and not rig.robot.commands
    assert f"'limit' is not defined ({path}, line 2)" in planner.output()
    assert "Traceback" not in planner.output()
