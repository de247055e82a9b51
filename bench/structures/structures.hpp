#pragma once

#include "harness/sizes.hpp"

#include <cstdint>
#include <numeric>
#include <thread>
#include <vector>

// Each workload is called from a plain thread. Those named `locked` do the same work with the usual design.
namespace bench {

/// The posting threads, readers or workers: what `--threads` sets.
extern unsigned structure_threads;

double run_post_across(const Sizes& sizes);
double run_post_across_locked(const Sizes& sizes);
double run_post_within(const Sizes& sizes);
double run_post_within_locked(const Sizes& sizes);

double run_resolve_same(const Sizes& sizes);
double run_resolve_same_locked(const Sizes& sizes);
double run_resolve_apart(const Sizes& sizes);
double run_resolve_apart_locked(const Sizes& sizes);

double run_ordered_fibers(const Sizes& sizes);
double run_ordered_threads(const Sizes& sizes);
double run_ordered_locked(const Sizes& sizes);

/// Runs `body(i)` on a thread for each i below `count`, and returns the sum of the results.
template <class Body>
std::uint64_t sum_over_threads(unsigned count, Body body) {
    std::vector<std::uint64_t> results(count);
    {
        std::vector<std::jthread> threads;
        threads.reserve(count);
        for (unsigned index = 0; index < count; ++index) {
            threads.emplace_back([&, index] { results[index] = body(index); });
        }
    }
    return std::reduce(results.begin(), results.end());
}

}  // namespace bench
