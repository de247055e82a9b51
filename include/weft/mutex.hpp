#pragma once

#include <cstdint>

#include <weft/deadline.hpp>
#include <weft/detail/wait_list.hpp>

namespace weft {

/// std::timed_mutex for fibers and threads. Its holder may wait, and may change threads. Locking is not a
/// cancellation point. A newcomer may overtake a waiter, but only a few times.
class Mutex {
public:
    constexpr Mutex() noexcept = default;
    ~Mutex() { queue_lock_.await_holder(); }
    Mutex(const Mutex&) = delete;
    Mutex& operator=(const Mutex&) = delete;

    /// The forms that wait throw std::system_error if the caller already holds the mutex.
    void lock();
    bool try_lock_until(Deadline deadline);
    bool try_lock_for(Deadline timeout) { return try_lock_until(timeout); }
    bool try_lock() noexcept;

    /// Throws std::system_error, and changes nothing, if the caller does not hold the mutex.
    void unlock();

private:
    bool try_take(std::uint64_t owner, std::uint64_t flags_to_clear) noexcept;
    bool lock_contended(std::uint64_t owner, Deadline deadline);
    void unlock_and_wake() noexcept;

    /// The holder, with flags in the low bits.
    detail::Atomic<std::uint64_t> state_;
    detail::WaitList waiters_;
    detail::SpinLock queue_lock_;
};

}  // namespace weft
