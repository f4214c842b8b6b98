// The yardstick MDP of ../yardstick.py, and the generator that every rival draws from.
#pragma once

#include <cmath>
#include <cstdint>

constexpr int kActions = 9;
constexpr int kOutcomes = 9;  // the noise moves each speed by -1, 0 or +1 eighths, so none overflow
constexpr double kExploration = 8.0;

struct alignas(16) State {
  double x = 0, y = 0, vx = 0, vy = 0;
};

// The chance in one step: 20 bits to choose an action and 22 for each noise. Since every rival
// takes one draw a step, those that run the same algorithm grow the same tree.
struct Draw {
  uint64_t bits;

  int below(int count) const { return (bits >> 44) * count >> 20; }
  double noise(int axis) const { return int(bits >> 22 * axis & 0x3FFFFF) * 0x1p-22; }
};

// SplitMix64.
struct Generator {
  uint64_t counter;

  Draw next() {
    uint64_t z = counter += 0x9E3779B97F4A7C15;
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9;
    z = (z ^ z >> 27) * 0x94D049BB133111EB;
    return {z ^ z >> 31};
  }
};

inline double snap(double speed) { return std::floor(8.0 * speed + 0.5) * 0.125; }

inline State step(const State& s, unsigned action, Draw draw) {
  const double vx = snap(s.vx + 0.25 * (int(action % 3) - 1) + 0.14 * (draw.noise(0) - 0.5));
  const double vy = snap(s.vy + 0.25 * (int(action / 3) - 1) + 0.14 * (draw.noise(1) - 0.5));
  return {s.x + vx, s.y + vy, vx, vy};
}

inline double reward(const State& s) {
  static constexpr double kAlive[2] = {1.0, 1.0 - 5.0};  // a product with `hit` became a branch
  const double x = s.x, y = std::abs(s.y);
  const int hit = (x < 2.0) & (y < 2.0) & ((x > 1.0) | ((x > -1.0) & (y > 1.0)));
  return kAlive[hit] - 0.1 * std::sqrt((x - 5.0) * (x - 5.0) + y * y);
}

// The return of `steps` random actions.
inline double rollout(State state, int steps, Generator& generator) {
  double total = 0;
  for (int i = 0; i < steps; ++i) {
    const Draw draw = generator.next();
    state = step(state, draw.below(kActions), draw);
    total += reward(state);
  }
  return total;
}
