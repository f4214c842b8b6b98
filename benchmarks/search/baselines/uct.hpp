// The pieces of UCT that all the rivals share, so that they differ only in how they hold the tree.
// None of them branches on the data.
#pragma once

#include <algorithm>
#include <array>
#include <vector>

#ifdef __AVX__
#include <immintrin.h>
#endif

#include "model.hpp"

constexpr unsigned kAllActions = (1u << kActions) - 1;  // a set of actions has one bit for each

inline bool same(const State& a, const State& b) {
#ifdef __AVX__
  const __m256d equal = _mm256_cmp_pd(_mm256_loadu_pd(&a.x), _mm256_loadu_pd(&b.x), _CMP_EQ_OQ);
  return _mm256_movemask_pd(equal) == 0xF;
#else
  return (a.x == b.x) & (a.y == b.y) & (a.vx == b.vx) & (a.vy == b.vy);
#endif
}

inline void add_return(double& mean, uint32_t& visits, double value) {
  mean += (value - mean) / ++visits;
}

// A random member of a set of actions; 0 for the empty set.
inline int random_action(unsigned actions, Draw draw) {
  static constexpr auto kMembers = [] {
    std::array<std::array<uint8_t, kActions>, kAllActions + 1> members{};
    for (unsigned set = 0; set <= kAllActions; ++set)
      for (int action = 0, count = 0; action < kActions; ++action)
        if (set >> action & 1) members[set][count++] = action;
    return members;
  }();
  return kMembers[actions][draw.below(__builtin_popcount(actions))];
}

// The UCT rule, with its roots and logarithms in tables.
class Selector {
 public:
  explicit Selector(int simulations) : spread_(simulations + 1), shrink_(simulations + 1) {
    for (int n = 1; n <= simulations; ++n) {
      spread_[n] = kExploration * std::sqrt(std::log(n));
      shrink_[n] = 1 / std::sqrt(n);
    }
  }

  // The first action with the best bound. value(a) and visits(a) give an action's statistics.
  template <class Value, class Visits>
  int best(uint32_t parent_visits, Value value, Visits visits) const {
    double bounds[kActions], top = -HUGE_VAL;
    for (int a = 0; a < kActions; ++a) {
      bounds[a] = value(a) + spread_[parent_visits] * shrink_[visits(a)];
      top = std::max(top, bounds[a]);
    }
    unsigned winners = 0;
    for (int a = 0; a < kActions; ++a) winners |= unsigned(bounds[a] >= top) << a;
    return __builtin_ctz(winners);
  }

 private:
  std::vector<double> spread_;  // c sqrt(log n)
  std::vector<double> shrink_;  // 1 / sqrt(n)
};
