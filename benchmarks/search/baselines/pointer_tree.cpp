// The paper's baseline: a tree on the heap, which a simulation extends by an action node and a
// state node at every layer below where it leaves the tree.
#include <memory>

#include "harness.hpp"
#include "uct.hpp"

struct StateNode;

struct ActionNode {
  double value = 0;
  uint32_t visits = 0;
  std::unique_ptr<StateNode> first_outcome;
};

struct StateNode {
  State state;
  uint32_t visits = 0;
  unsigned untried = kAllActions;
  std::unique_ptr<StateNode> next_outcome;  // a list through the nodes saves a vector's allocation
  std::unique_ptr<ActionNode> actions[kActions];
};

class PointerTree {
 public:
  PointerTree(int simulations, int depth) : selector_(simulations), path_(depth) {}

  void clear() { root_ = {}; }

  void simulate(Generator& generator) {
    StateNode* node = &root_;
    for (Edge& edge : path_) {
      const Draw draw = generator.next();
      const int action = choose(*node, draw);
      edge.parent = node;
      edge.action = node->actions[action].get();
      node = outcome(*edge.action, step(node->state, action, draw));
    }
    double total = 0;
    for (auto edge = path_.rbegin(); edge != path_.rend(); ++edge) {
      total += reward(node->state);
      add_return(edge->action->value, edge->action->visits, total);
      node = edge->parent;
      ++node->visits;
    }
  }

  ActionStatistics root(int action) const {
    const auto& node = root_.actions[action];
    return node ? ActionStatistics{node->visits, node->value} : ActionStatistics{};
  }

 private:
  struct Edge {
    StateNode* parent;
    ActionNode* action;
  };

  int choose(StateNode& node, Draw draw) const {
    if (!node.untried) {
      return selector_.best(
          node.visits, [&](int a) { return node.actions[a]->value; },
          [&](int a) { return node.actions[a]->visits; });
    }
    const int action = random_action(node.untried, draw);
    node.untried ^= 1u << action;
    node.actions[action] = std::make_unique<ActionNode>();
    return action;
  }

  static StateNode* outcome(ActionNode& action, const State& state) {
    std::unique_ptr<StateNode>* link = &action.first_outcome;
    while (*link && !same((*link)->state, state)) link = &(*link)->next_outcome;
    if (!*link) {
      *link = std::make_unique<StateNode>();
      (*link)->state = state;
    }
    return link->get();
  }

  Selector selector_;
  std::vector<Edge> path_;
  StateNode root_;
};

int main(int argc, char** argv) { run<PointerTree>(argc, argv); }
