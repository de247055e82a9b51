#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <mutex>

#include <weft/deadline.hpp>
#include <weft/detail/wait_list.hpp>
#include <weft/errors.hpp>

namespace weft {

/// std::barrier for fibers and threads. An arrival counts even if the wait after it times out or is cancelled.
class Barrier {
public:
    /// Names the phase that an arrival was counted in.
    enum class ArrivalToken : std::uint64_t {};

    /// `on_completion` runs on each phase's last arrival, before anyone is released. It may wait, and must not throw.
    /// Throws std::invalid_argument for a negative count.
    explicit Barrier(std::ptrdiff_t expected, std::function<void()> on_completion = {});

    /// Throws std::invalid_argument unless `count` is from 1 to what the phase still expects.
    [[nodiscard]] ArrivalToken arrive(std::ptrdiff_t count = 1);
    /// Arrives, and lowers the count for later phases.
    void arrive_and_drop();

    /// The waits throw Cancelled. The timed ones return false if the deadline came first.
    void arrive_and_wait();
    void wait(ArrivalToken token) const { wait_until(token, {}); }
    bool wait_until(ArrivalToken token, Deadline deadline) const;
    bool wait_for(ArrivalToken token, Deadline timeout) const { return wait_until(token, timeout); }

private:
    using Guard = std::unique_lock<detail::SpinLock>;

    bool count_arrival(std::ptrdiff_t count);
    void complete_phase(Guard guard) noexcept;
    bool await_next_phase(Guard guard, Deadline deadline) const;

    std::function<void()> on_completion_;
    mutable detail::SpinLock lock_;
    mutable detail::WaitList waiters_;
    std::ptrdiff_t expected_;
    std::ptrdiff_t missing_;
    std::uint64_t phase_ = 0;
};

}  // namespace weft
