#pragma once

#include <cstdint>
#include <utility>

#include <weft/detail/intrusive_list.hpp>
#include <weft/detail/spin_lock.hpp>
#include <weft/detail/wait.hpp>

namespace weft::detail {

/// A waiter's place in a queue, on its own stack. Derive from it to pass data to or from the waker.
struct WaitNode : ListLinks {
    Waiter* waiter = nullptr;
    bool queued = false;
};

/// Waiters that have been claimed. It resumes them when destroyed, so declare it before taking the queue's lock.
class Wakeups {
public:
    explicit Wakeups(ReadyReason reason = ReadyReason::woken) noexcept : reason_(reason) {}
    Wakeups(const Wakeups&) = delete;
    Wakeups& operator=(const Wakeups&) = delete;

    ~Wakeups() {
        while (const WaitNode* node = nodes_.pop_front()) {
            // Only the first is a hand-over; the rest keep their order and their schedulers.
            node->waiter->resume(std::exchange(reason_, ReadyReason::arrived));
        }
    }

    void add(WaitNode& node) noexcept { nodes_.push_back(node); }

private:
    IntrusiveList<WaitNode> nodes_;
    ReadyReason reason_;
};

/// Waiters in arrival order, guarded by a lock that is kept elsewhere.
class WaitList {
public:
    bool empty() const noexcept { return nodes_.empty(); }
    WaitNode* front() const noexcept { return nodes_.front(); }

    void push_back(WaitNode& node, const Wait& wait) noexcept { nodes_.push_back(prepare(node, wait)); }
    void push_front(WaitNode& node, const Wait& wait) noexcept { nodes_.push_front(prepare(node, wait)); }

    /// Unlinks the front node, and returns it unless its wait had been decided already.
    WaitNode* try_claim_front() noexcept {
        WaitNode* const node = nodes_.pop_front();
        node->queued = false;
        return node->waiter->claim() ? node : nullptr;
    }

    /// Claims the longest waiting, if there is one.
    WaitNode* claim_one() noexcept {
        while (!empty()) {
            if (WaitNode* node = try_claim_front()) {
                return node;
            }
        }
        return nullptr;
    }

    void claim_all(Wakeups& wakeups) noexcept {
        while (WaitNode* node = claim_one()) {
            wakeups.add(*node);
        }
    }

    /// For a waiter whose wait ended some other way.
    void withdraw(WaitNode& node) noexcept {
        if (std::exchange(node.queued, false)) {
            nodes_.remove(node);
        }
    }

    /// Queues the caller and parks. Call with `lock` held; it returns with it released.
    WaitState wait(SpinLock& lock, WaitNode& node, const char* reason, Cancellable cancellable,
                   Deadline deadline) noexcept {
        Wait wait(reason, cancellable);
        push_back(node, wait);
        lock.unlock();
        return park(lock, node, wait, deadline);
    }

    /// The second half of wait, for a caller that has queued itself and released `lock`.
    WaitState park(SpinLock& lock, WaitNode& node, Wait& wait, Deadline deadline) noexcept {
        const WaitState outcome = wait.park(deadline);
        if (outcome != WaitState::woken) {
            lock.lock();
            withdraw(node);
            lock.unlock();
        }
        return outcome;
    }

private:
    static WaitNode& prepare(WaitNode& node, const Wait& wait) noexcept {
        node.waiter = &wait.waiter();
        node.queued = true;
        return node;
    }

    IntrusiveList<WaitNode> nodes_;
};

}  // namespace weft::detail
