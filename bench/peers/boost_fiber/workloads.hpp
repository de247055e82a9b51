#pragma once

#include "harness/sizes.hpp"

#include <cstddef>

// Each function is a bench::Workload. Boost.Fiber has no select.
namespace bench::boost_fiber {

inline constexpr std::size_t stack_kibibytes = 16;

double run_yield(const Sizes& sizes);
double run_spawn(const Sizes& sizes);
double run_skynet(const Sizes& sizes);
double run_mutex(const Sizes& sizes);
double run_parked(const Sizes& sizes);
double run_pingpong(const Sizes& sizes);
double run_channel(const Sizes& sizes);

}  // namespace bench::boost_fiber
