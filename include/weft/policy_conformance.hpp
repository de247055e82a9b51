#pragma once

#include <chrono>
#include <string>

#include <weft/deadline.hpp>
#include <weft/policy.hpp>

namespace weft {

struct ConformanceReport {
    /// The first rule that the policy broke, and under what load; empty if it broke none.
    std::string failure{};

    /// True if the policy conforms.
    explicit operator bool() const noexcept { return failure.empty(); }
};

/// Runs fibers under the factory's policies, on runtimes of its own, and checks every answer against Policy's
/// contract. The order in which fibers run is the policy's affair, and is not checked.
///
/// Fiber or thread; waits, and ignores cancellation. Missing the deadline is a failure, and leaves behind the threads
/// that are stuck in the policy. Throws std::system_error if it cannot start a thread.
[[nodiscard]] ConformanceReport check_conformance(PolicyFactory factory, Deadline deadline = std::chrono::minutes(1));

}  // namespace weft
