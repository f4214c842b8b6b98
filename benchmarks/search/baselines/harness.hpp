// The command line of every rival: PROGRAM SIMULATIONS DEPTH SEED [dry].
//
// It prints the seconds that one search took, then a line of visits and value per root action.
// Only the simulations are timed. Allocating, building tables and clearing or freeing the tree are
// not, and a search is run beforehand so that the memory is already mapped, as in a control loop.
// With TIME_FREEING defined, the allocator keeps its defaults and freeing the tree is timed too.
// `dry` does all but the timed search, so that a profiler's counts can be subtracted.
#pragma once

#include <chrono>
#include <climits>
#include <cstdio>
#include <cstdlib>

#ifdef __GLIBC__
#include <malloc.h>
#endif

#include "model.hpp"

struct ActionStatistics {
  uint32_t visits = 0;
  double value = 0;
};

template <class Rival>
[[gnu::noinline]] void search(Rival& rival, int simulations, uint64_t seed) {
  Generator generator{Generator{seed}.next().bits};
  for (int i = 0; i < simulations; ++i) rival.simulate(generator);
}

// A Rival has Rival(simulations, depth), simulate(generator), clear() and root(action).
template <class Rival>
[[noreturn]] void run(int argc, char** argv) {
  const int simulations = argc > 3 ? std::atoi(argv[1]) : 0;
  const int depth = argc > 3 ? std::atoi(argv[2]) : 0;
  if (simulations < 1 || depth < 1) {
    std::fprintf(stderr, "usage: %s SIMULATIONS DEPTH SEED [dry] (counts above 0)\n", argv[0]);
    std::exit(2);
  }
  const uint64_t seed = std::strtoull(argv[3], nullptr, 10);
#if defined(__GLIBC__) && !defined(TIME_FREEING)
  // The best case for a tree on the heap: freed nodes merge at once and their pages stay mapped.
  mallopt(M_MXFAST, 0);
  mallopt(M_TRIM_THRESHOLD, INT_MAX);
  // And for arrays: mapped one by one, all would start a page and fight for the same cache sets.
  mallopt(M_MMAP_MAX, 0);
  mallopt(M_TOP_PAD, 256 << 20);  // under valgrind the heap itself is mapped, a growth at a time
#endif

  Rival rival(simulations, depth);
  search(rival, simulations, ~seed);
  rival.clear();
  const auto start = std::chrono::steady_clock::now();
  if (argc == 4) search(rival, simulations, seed);
  ActionStatistics roots[kActions];
  for (int action = 0; action < kActions; ++action) roots[action] = rival.root(action);
#ifdef TIME_FREEING
  rival.clear();
#endif
  const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;

  std::printf("%.9f\n", elapsed.count());
  for (const auto& root : roots) std::printf("%u %.17g\n", root.visits, root.value);
  std::exit(0);  // without freeing the tree, which a dry run would not have to do
}
