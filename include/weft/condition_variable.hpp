#pragma once

#include <condition_variable>
#include <cstddef>
#include <functional>
#include <stop_token>
#include <utility>

#include <weft/deadline.hpp>
#include <weft/detail/cancel_region.hpp>
#include <weft/detail/wait_list.hpp>
#include <weft/errors.hpp>

namespace weft {

/// std::condition_variable_any for fibers and threads. It has no spurious wake-ups, and a notification is never spent
/// on a waiter that times out or is cancelled. Waits throw Cancelled, with the lock held again.
class ConditionVariable {
public:
    constexpr ConditionVariable() noexcept = default;
    /// May run as soon as every waiter has been notified.
    ~ConditionVariable();
    ConditionVariable(const ConditionVariable&) = delete;
    ConditionVariable& operator=(const ConditionVariable&) = delete;

    void notify_one() noexcept;
    void notify_all() noexcept;

    template <class Lock>
    std::cv_status wait_until(Lock& lock, Deadline deadline) {
        const detail::WaitState outcome =
            unlock_and_wait(&lock, [](void* held) { static_cast<Lock*>(held)->unlock(); }, deadline);
        lock.lock();
        return detail::was_woken(outcome) ? std::cv_status::no_timeout : std::cv_status::timeout;
    }

    template <class Lock, class Predicate>
    bool wait_until(Lock& lock, Deadline deadline, Predicate satisfied) {
        while (!satisfied()) {
            if (wait_until(lock, deadline) == std::cv_status::timeout) {
                return satisfied();
            }
        }
        return true;
    }

    template <class Lock>
    std::cv_status wait_for(Lock& lock, Deadline timeout) {
        return wait_until(lock, timeout);
    }

    template <class Lock, class Predicate>
    bool wait_for(Lock& lock, Deadline timeout, Predicate satisfied) {
        return wait_until(lock, timeout, std::move(satisfied));
    }

    template <class Lock>
    void wait(Lock& lock) {
        wait_until(lock, {});
    }

    template <class Lock, class Predicate>
    void wait(Lock& lock, Predicate satisfied) {
        wait_until(lock, {}, std::move(satisfied));
    }

    // As in the standard, a stop request ends these with the predicate's value.

    template <class Lock, class Predicate>
    bool wait_until(Lock& lock, const std::stop_token& token, Deadline deadline, Predicate satisfied) {
        detail::CancelRegion region;
        const std::stop_callback link(token, [&region] { region.cancel(); });
        try {
            return wait_until(lock, deadline, std::ref(satisfied));
        } catch (const Cancelled&) {
            if (!region.absorbs_cancellation()) {
                throw;
            }
        }
        return satisfied();
    }

    template <class Lock, class Predicate>
    bool wait_for(Lock& lock, const std::stop_token& token, Deadline timeout, Predicate satisfied) {
        return wait_until(lock, token, timeout, std::move(satisfied));
    }

    template <class Lock, class Predicate>
    bool wait(Lock& lock, const std::stop_token& token, Predicate satisfied) {
        return wait_until(lock, token, {}, std::move(satisfied));
    }

private:
    detail::WaitState unlock_and_wait(void* held, void (*unlock)(void*), Deadline deadline);
    detail::WaitState park(detail::WaitNode& node, detail::Wait& wait, Deadline deadline) noexcept;
    bool notify_next(detail::Wakeups& wakeups) noexcept;

    detail::SpinLock lock_;
    detail::WaitList waiters_;
    /// Waiters that will touch this object again, which the destructor must outlast.
    std::size_t visitors_ = 0;
};

}  // namespace weft
