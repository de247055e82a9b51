#pragma once

#include <algorithm>
#include <chrono>
#include <string>

#include <weft/errors.hpp>
#include <weft/this_fiber.hpp>

#include "base/fail.hpp"
#include "base/function_ref.hpp"
#include "os/descriptor.hpp"

namespace weft::detail {

/// For a call that would block and has no event to wait for: repeats it, with growing pauses. Returns its result, or
/// throws its error with `what`. A thread blocked in the call would hear sooner, but could not be cancelled.
inline os::Result keep_trying(const std::string& what, Deadline deadline, FunctionRef<os::Result()> attempt) {
    constexpr std::chrono::microseconds shortest_pause{100};
    constexpr std::chrono::microseconds longest_pause{20'000};
    this_fiber::throw_if_cancelled();
    for (auto pause = shortest_pause;; pause = std::min(2 * pause, longest_pause)) {
        const os::Result result = attempt();
        if (!result.failed()) {
            return result;
        }
        if (!result.would_block()) {
            fail(result.error(), what);
        }
        if (deadline.has_passed()) {
            throw TimedOut(what.c_str());
        }
        sleep_until(std::min(deadline, Deadline(pause)));
    }
}

}  // namespace weft::detail
