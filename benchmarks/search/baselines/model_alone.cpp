// Random rollouts and no tree: the floor for a search that steps one state at a time.
#include <array>

#include "harness.hpp"

class ModelAlone {
 public:
  ModelAlone(int, int depth) : depth_(depth) {}

  void clear() { sums_ = {}; }

  void simulate(Generator& generator) {
    const Draw draw = generator.next();
    const int action = draw.below(kActions);
    const State state = step({}, action, draw);
    sums_[action].value += reward(state) + rollout(state, depth_ - 1, generator);
    ++sums_[action].visits;
  }

  ActionStatistics root(int action) const {
    const auto [visits, sum] = sums_[action];
    return {visits, visits ? sum / visits : 0};
  }

 private:
  int depth_;
  std::array<ActionStatistics, kActions> sums_;
};

int main(int argc, char** argv) { run<ModelAlone>(argc, argv); }
