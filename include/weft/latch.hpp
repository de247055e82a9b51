#pragma once

#include <cstddef>
#include <limits>

#include <weft/deadline.hpp>
#include <weft/detail/countdown.hpp>
#include <weft/errors.hpp>

namespace weft {

/// std::latch for fibers and threads. Its last waiter may destroy it as soon as its wait returns.
class Latch {
public:
    /// Throws std::invalid_argument for a negative count.
    explicit Latch(std::ptrdiff_t count) : count_("latch", count) {}

    static constexpr std::ptrdiff_t max() noexcept { return std::numeric_limits<std::ptrdiff_t>::max(); }

    /// Throws std::invalid_argument if `amount` is negative or more than is left.
    void count_down(std::ptrdiff_t amount = 1) { count_.subtract(amount); }
    bool try_wait() const noexcept { return count_.count() == 0; }

    /// The waits throw Cancelled. The timed ones return false if the deadline came first.
    void wait() const { wait_until({}); }
    bool wait_until(Deadline deadline) const { return count_.wait_until(deadline); }
    bool wait_for(Deadline timeout) const { return wait_until(timeout); }
    /// The arrival counts even if the wait is cancelled.
    void arrive_and_wait(std::ptrdiff_t amount = 1) { count_.subtract_and_wait(amount); }

private:
    detail::Countdown count_;
};

}  // namespace weft
