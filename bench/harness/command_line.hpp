#pragma once

#include "harness/sizes.hpp"

#include <functional>
#include <map>
#include <string>

namespace bench {

/// Runs once and returns its figure: nanoseconds per operation, or bytes per parked task. Throws on a wrong result.
using Workload = double (*)(const Sizes&);

struct Program {
    /// Printed by `--version`.
    std::string description;
    std::map<std::string, Workload> workloads;
    /// Calls the workload from a task of a runtime that has this many threads.
    std::function<double(Workload, const Sizes&, unsigned threads)> run;
    unsigned default_threads = 1;
};

/// Handles `PROGRAM WORKLOAD --threads N --scale K`, prints the figure and returns the exit status.
int run_command_line(const Program& program, int argc, const char* const* argv);

}  // namespace bench
