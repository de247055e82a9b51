#pragma once

#include <mutex>

#include <weft/detail/wait_list.hpp>

namespace weft::detail {

/// A boolean that can be waited for. Whoever sees it set may destroy it at once.
class Flag {
public:
    void set() noexcept {
        Wakeups wakeups;
        const std::lock_guard guard(lock_);
        is_set_ = true;
        waiters_.claim_all(wakeups);
    }

    void reset() noexcept {
        const std::lock_guard guard(lock_);
        is_set_ = false;
    }

    bool is_set() noexcept {
        const std::lock_guard guard(lock_);
        return is_set_;
    }

    WaitState wait(const char* reason, Cancellable cancellable, Deadline deadline = {}) noexcept {
        lock_.lock();
        if (is_set_) {
            lock_.unlock();
            return WaitState::woken;
        }
        WaitNode node;
        return waiters_.wait(lock_, node, reason, cancellable, deadline);
    }

private:
    WaitList waiters_;
    SpinLock lock_;
    bool is_set_ = false;
};

}  // namespace weft::detail
