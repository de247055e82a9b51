#pragma once

#include <cstddef>
#include <limits>

#include <weft/deadline.hpp>
#include <weft/detail/wait_list.hpp>
#include <weft/errors.hpp>

namespace weft {

/// std::counting_semaphore for fibers and threads. Waiters are served in arrival order.
class Semaphore {
public:
    /// Throws std::invalid_argument for a negative count.
    explicit Semaphore(std::ptrdiff_t permits);
    ~Semaphore() = default;
    Semaphore(const Semaphore&) = delete;
    Semaphore& operator=(const Semaphore&) = delete;

    static constexpr std::ptrdiff_t max() noexcept { return std::numeric_limits<std::ptrdiff_t>::max(); }

    /// The forms that wait throw Cancelled, having taken nothing.
    void acquire() { try_acquire_until({}); }
    bool try_acquire_until(Deadline deadline);
    bool try_acquire_for(Deadline timeout) { return try_acquire_until(timeout); }
    bool try_acquire() noexcept;

    /// Throws std::invalid_argument if `permits` is negative or would take the count past max().
    void release(std::ptrdiff_t permits = 1);

private:
    detail::SpinLock lock_;
    detail::WaitList waiters_;
    std::ptrdiff_t permits_;
};

}  // namespace weft
