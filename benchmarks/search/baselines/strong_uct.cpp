// UCT as it is usually written for speed: nodes in an arena with their actions' statistics side by
// side, one new node per simulation, and a random rollout from there.
#include "harness.hpp"
#include "uct.hpp"

class StrongUct {
 public:
  StrongUct(int simulations, int depth) : selector_(simulations), path_(depth) {
    nodes_.reserve(simulations + 1);  // so that pointers into it stay valid
    clear();
  }

  void clear() { nodes_.assign(1, Node{}); }

  void simulate(Generator& generator) {
    const int depth = path_.size();
    Node* node = &nodes_[0];
    int length = 0;
    double total = 0;
    while (length < depth) {
      const Draw draw = generator.next();
      const int action = choose(*node, draw);
      const State state = step(node->state, action, draw);
      path_[length++] = {node, action, reward(state)};

      uint32_t* link = &node->first_outcome[action];
      while (*link && !same(nodes_[*link].state, state)) link = &nodes_[*link].next_outcome;
      if (!*link) {
        *link = nodes_.size();
        nodes_.emplace_back().state = state;
        total = rollout(state, depth - length, generator);
        break;
      }
      node = &nodes_[*link];
    }
    while (length--) {
      const auto [parent, action, gain] = path_[length];
      total += gain;
      add_return(parent->values[action], parent->action_visits[action], total);
      ++parent->visits;
    }
  }

  ActionStatistics root(int action) const {
    return {nodes_[0].action_visits[action], nodes_[0].values[action]};
  }

 private:
  // Three cache lines. Links are indexes, and 0, the root's, means none.
  struct alignas(64) Node {
    State state;
    uint32_t next_outcome = 0;
    uint32_t visits = 0;
    unsigned untried = kAllActions;
    uint32_t first_outcome[kActions] = {};
    uint32_t action_visits[kActions] = {};
    double values[kActions] = {};
  };
  static_assert(sizeof(Node) == 192);

  struct Edge {
    Node* parent;
    int action;
    double gain;
  };

  int choose(Node& node, Draw draw) const {
    if (node.untried) {
      const int action = random_action(node.untried, draw);
      node.untried ^= 1u << action;
      return action;
    }
    return selector_.best(
        node.visits, [&](int a) { return node.values[a]; },
        [&](int a) { return node.action_visits[a]; });
  }

  Selector selector_;
  std::vector<Edge> path_;
  std::vector<Node> nodes_;
};

int main(int argc, char** argv) { run<StrongUct>(argc, argv); }
