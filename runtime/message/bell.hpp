#pragma once

#include <mutex>
#include <utility>

#include <weft/detail/intrusive_list.hpp>
#include <weft/detail/wait_list.hpp>

namespace weft::detail {

/// Tells one fiber or thread to look again at everything that it is waiting for. A ring is kept until the next wait.
class Bell {
public:
    Bell() noexcept = default;
    ~Bell() { lock_.await_holder(); }
    Bell(const Bell&) = delete;
    Bell& operator=(const Bell&) = delete;

    /// Calls `announce()` first. Whoever sees what that did may destroy the bell at once.
    template <class Announce>
    void ring(Wakeups& wakeups, Announce announce) noexcept {
        const std::lock_guard guard(lock_);
        announce();
        if (WaitNode* const listener = waiters_.claim_one()) {
            wakeups.add(*listener);
        } else {
            has_rung_ = true;
        }
    }

    void ring(Wakeups& wakeups) noexcept {
        ring(wakeups, [] {});
    }

    WaitState wait(const char* reason, Cancellable cancellable, Deadline deadline) noexcept {
        lock_.lock();
        if (std::exchange(has_rung_, false)) {
            lock_.unlock();
            return WaitState::woken;
        }
        WaitNode node;
        return waiters_.wait(lock_, node, reason, cancellable, deadline);
    }

private:
    WaitList waiters_;
    SpinLock lock_;
    bool has_rung_ = false;
};

/// Bells to ring once when something changes, guarded by a lock that is kept elsewhere.
class Listeners {
public:
    struct Entry : ListLinks {
        Bell* bell = nullptr;
        bool listed = false;
        /// Its owner serves messages as it waits, and so may not answer for a long time.
        bool may_be_busy = false;
    };

    void add(Entry& entry) noexcept {
        if (!std::exchange(entry.listed, true)) {
            entries_.push_back(entry);
        }
    }

    /// If the entry had been rung, the next is rung in its place.
    void remove(Entry& entry, Wakeups& wakeups) noexcept {
        if (entry.listed) {
            entries_.remove(entry);
        } else {
            ring_one(wakeups);
        }
    }

    /// Rings the first that is sure to answer, and any before it.
    void ring_one(Wakeups& wakeups) noexcept {
        while (Entry* const entry = entries_.pop_front()) {
            entry->listed = false;
            entry->bell->ring(wakeups);
            if (!entry->may_be_busy) {
                return;
            }
        }
    }

    void ring_all(Wakeups& wakeups) noexcept {
        while (!entries_.empty()) {
            ring_one(wakeups);
        }
    }

private:
    IntrusiveList<Entry> entries_;
};

}  // namespace weft::detail
