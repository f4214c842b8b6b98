// The paper's Algorithms 2 to 4, slips corrected: both the new-node and the known-node case are
// worked out at every step, and arithmetic picks one. The paper's two array variants differ only
// in whether each layer has arrays of its own, which is the template's parameter.
#pragma once

#include "harness.hpp"
#include "uct.hpp"

// Algorithm 1. The empty asm hides the mask, or the compiler would put the branch back.
inline uint32_t pick(bool condition, uint32_t if_true, uint32_t if_false) {
  uint32_t mask = -uint32_t(condition);
  asm("" : "+r"(mask));
  return (if_true & mask) | (if_false & ~mask);
}

// The paper's eight arrays. Index 0 stands for no node: it has no visits and a NaN state.
struct NodeArrays {
  std::vector<double> action_values;
  std::vector<uint32_t> action_visits, action_parents;
  std::vector<std::array<uint32_t, kOutcomes + 1>> child_states;  // the last entry counts the rest
  std::vector<State> states;
  std::vector<uint32_t> state_visits, state_parents;
  std::vector<std::array<uint32_t, kActions>> child_actions;
  uint32_t next_action = 1, next_state = 1;

  NodeArrays(size_t max_actions, size_t max_states)
      : action_values(max_actions + 1),
        action_visits(max_actions + 1),
        action_parents(max_actions + 1),
        child_states(max_actions + 1),
        states(max_states + 1),
        state_visits(max_states + 1),
        state_parents(max_states + 1),
        child_actions(max_states + 1) {
    states[0].x = NAN;
  }

  void clear() {
    std::fill_n(action_values.begin(), next_action, 0);
    std::fill_n(action_visits.begin(), next_action, 0);
    std::fill_n(child_states.begin(), next_action, std::array<uint32_t, kOutcomes + 1>{});
    std::fill_n(state_visits.begin(), next_state, 0);
    std::fill_n(child_actions.begin(), next_state, std::array<uint32_t, kActions>{});
    next_action = next_state = 1;
  }
};

template <bool kLayered>
class ArrayTree {
 public:
  ArrayTree(int simulations, int depth) : depth_(depth), selector_(simulations) {
    size_t actions = 0, states = 1, all_actions = 0, all_states = 0;
    for (int l = 0; l <= depth; ++l) {
      if (kLayered) arrays_.emplace_back(actions, states);
      all_actions += actions;
      all_states += states;
      actions = std::min<size_t>(simulations, states * kActions);
      states = std::min<size_t>(simulations, actions * kOutcomes);
    }
    if (!kLayered) arrays_.emplace_back(all_actions, all_states);
    clear();
  }

  void clear() {
    for (NodeArrays& arrays : arrays_) arrays.clear();
    layer(0).next_state = kRoot + 1;
  }

  void simulate(Generator& generator) {
    State state;
    uint32_t state_index = kRoot;
    for (int l = 0; l < depth_; ++l) {
      NodeArrays &above = layer(l), &below = layer(l + 1);
      const Draw draw = generator.next();
      const int action = select_action(above, below, state_index, draw);
      const uint32_t action_index = above.child_actions[state_index][action];
      below.action_parents[action_index] = state_index;
      state = step(state, action, draw);
      state_index = select_state(below, action_index, state);
      below.state_parents[state_index] = action_index;
    }
    double total = 0;
    for (int l = depth_; l > 0; --l) {
      NodeArrays& nodes = layer(l);
      const uint32_t action_index = nodes.state_parents[state_index];
      total += reward(nodes.states[state_index]);
      add_return(nodes.action_values[action_index], nodes.action_visits[action_index], total);
      state_index = nodes.action_parents[action_index];
      ++layer(l - 1).state_visits[state_index];
    }
  }

  ActionStatistics root(int action) {
    const uint32_t index = layer(0).child_actions[kRoot][action];
    return {layer(1).action_visits[index], layer(1).action_values[index]};
  }

 private:
  static constexpr uint32_t kRoot = 1;

  NodeArrays& layer(int l) { return arrays_[kLayered ? l : 0]; }

  // Algorithm 2.
  int select_action(NodeArrays& above, NodeArrays& below, uint32_t state_index, Draw draw) const {
    auto& children = above.child_actions[state_index];
    unsigned untried = 0;
    for (int a = 0; a < kActions; ++a) untried |= unsigned(children[a] == 0) << a;
    const int best = selector_.best(
        above.state_visits[state_index], [&](int a) { return below.action_values[children[a]]; },
        [&](int a) { return below.action_visits[children[a]]; });
    const int action = pick(untried, random_action(untried, draw), best);
    children[action] = pick(untried, below.next_action, children[best]);
    below.next_action += untried != 0;
    return action;
  }

  // Algorithm 3.
  static uint32_t select_state(NodeArrays& nodes, uint32_t action_index, const State& state) {
    auto& children = nodes.child_states[action_index];
    unsigned matches = 0;
    for (int i = 0; i < kOutcomes; ++i) {
      matches |= unsigned(same(nodes.states[children[i]], state)) << i;
    }
    // The matching slot, or else the first free one.
    const int slot = __builtin_ctz(matches | 1u << children[kOutcomes]);
    const uint32_t state_index = pick(matches, children[slot], nodes.next_state);
    children[slot] = state_index;
    nodes.states[state_index] = state;
    children[kOutcomes] += !matches;
    nodes.next_state += !matches;
    return state_index;
  }

  int depth_;
  Selector selector_;
  std::vector<NodeArrays> arrays_;
};
