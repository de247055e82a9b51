#pragma once

#include "harness/sizes.hpp"

// Each is a bench::Workload, called from a fiber.
namespace bench {

double run_yield(const Sizes& sizes);
double run_spawn(const Sizes& sizes);
double run_skynet(const Sizes& sizes);
double run_mutex(const Sizes& sizes);
double run_parked(const Sizes& sizes);
double run_idle(const Sizes& sizes);

double run_pingpong(const Sizes& sizes);
double run_channel(const Sizes& sizes);
double run_select(const Sizes& sizes);

}  // namespace bench
