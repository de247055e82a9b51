// The default policy: a first-in, first-out queue for each priority.
//
// A fiber woken by the running one goes to the front, while their shared data is still in cache, and so do a child
// that is being joined and then its joiner. That is rationed, or two fibers could pass the core between them for ever.

#include <array>
#include <bit>
#include <chrono>
#include <cstddef>
#include <cstdint>

#include <weft/deadline.hpp>
#include <weft/policies.hpp>

namespace weft::policies {

namespace {

/// How much overtaking one queue allows before its longest waiting fiber has run.
class OvertakingBudget {
public:
    bool spend_on_wake() noexcept {
        if (wakes_ == most_wakes) {
            return false;
        }
        ++wakes_;
        return true;
    }

    /// Joins are rationed by time: each break in a depth-first walk starts another branch, which needs fresh stacks.
    bool spend_on_join() noexcept {
        if (!joins_exhausted_ && ++joins_ % joins_per_clock_read == 0) {
            const Clock::time_point now = Clock::now();
            if (joins_ == joins_per_clock_read) {
                joins_began_ = now;
            }
            joins_exhausted_ = now - joins_began_ > join_slice;
        }
        return !joins_exhausted_;
    }

    /// Outside one, a joiner queues behind its other children, which then run one after another on a single stack.
    bool is_in_join_chain() const noexcept { return joins_ != 0; }

    void renew() noexcept {
        wakes_ = 0;
        joins_ = 0;
        joins_exhausted_ = false;
    }

private:
    static constexpr std::uint8_t most_wakes = 16;
    static constexpr std::uint32_t joins_per_clock_read = 32;
    static constexpr std::chrono::milliseconds join_slice{1};

    std::uint32_t joins_ = 0;
    std::uint8_t wakes_ = 0;
    bool joins_exhausted_ = false;
    Clock::time_point joins_began_;
};

class Queue {
public:
    bool empty() const noexcept { return fibers_.empty(); }

    void push(Runnable& fiber, ReadyReason reason) noexcept {
        const bool may_overtake = overtaker_ == nullptr && !empty();
        if (may_overtake &&
            ((reason == ReadyReason::woken && budget_.spend_on_wake()) ||
             (reason == ReadyReason::joined && budget_.is_in_join_chain() && budget_.spend_on_join()))) {
            overtake(fiber);
        } else {
            fibers_.push_back(fiber);
        }
    }

    void expedite(Runnable& fiber) noexcept {
        if (overtaker_ == nullptr && fibers_.front() != &fiber && budget_.spend_on_join()) {
            fibers_.remove(fiber);
            overtake(fiber);
        }
    }

    void remove(Runnable& fiber) noexcept {
        fibers_.remove(fiber);
        if (overtaker_ == &fiber) {
            overtaker_ = nullptr;
        }
    }

    Runnable* pop() noexcept {
        if (overtaker_ == nullptr) {
            budget_.renew();
        }
        overtaker_ = nullptr;
        return fibers_.pop_front();
    }

    /// Takes the oldest, which in divided work are the largest; the overtaker only as a last resort. Returns how many
    /// more are wanted.
    std::size_t steal(std::size_t count, ReadyList& loot) noexcept {
        for (Runnable* fiber = fibers_.front(); fiber != nullptr && count > 0;) {
            Runnable* const next = ReadyList::next(*fiber);
            if (fiber != overtaker_) {
                count -= take(*fiber, loot);
            }
            fiber = next;
        }
        return count > 0 && overtaker_ != nullptr ? count - take(*overtaker_, loot) : count;
    }

    /// How many turns other queues have had while this one waited.
    std::uint32_t passed_over = 0;

private:
    void overtake(Runnable& fiber) noexcept {
        fibers_.push_front(fiber);
        overtaker_ = &fiber;
    }

    std::size_t take(Runnable& fiber, ReadyList& loot) noexcept {
        if (fiber.pinned()) {
            return 0;
        }
        remove(fiber);
        loot.push_back(fiber);
        return 1;
    }

    ReadyList fibers_;
    Runnable* overtaker_ = nullptr;
    OvertakingBudget budget_;
};

class alignas(64) WorkStealing final : public Policy {
public:
    void push(Runnable& fiber, ReadyReason reason) noexcept override {
        const std::size_t level = level_of(fiber);
        queues_[level].push(fiber, reason);
        occupied_ |= 1U << level;
    }

    Runnable* pop() noexcept override {
        if (occupied_ == 0) {
            return nullptr;
        }
        const std::size_t level = (occupied_ & (occupied_ - 1)) == 0 ? highest_in(occupied_) : choose_with_ageing();
        Runnable* const fiber = queues_[level].pop();
        note_taken_from(level);
        return fiber;
    }

    Migration migration() const noexcept override { return Migration::stealing; }

    void steal(std::size_t count, ReadyList& loot) noexcept override {
        for (std::size_t level = 0; level < priority_levels; ++level) {
            count = queues_[level].steal(count, loot);
            note_taken_from(level);
        }
    }

    bool remove(Runnable& fiber) noexcept override {
        queues_[level_of(fiber)].remove(fiber);
        note_taken_from(level_of(fiber));
        return true;
    }

    void expedite(Runnable& fiber) noexcept override { queues_[level_of(fiber)].expedite(fiber); }

    std::size_t place(const Runnable& fiber, Placement& placement) const noexcept override {
        // Stealing will move it if that pays, which it cannot do for a pinned fiber.
        const auto near = placement.near();
        return near && !fiber.pinned() ? *near : placement.two_choices();
    }

private:
    /// A queue is served after waiting this many turns for each level that it is below the highest.
    static constexpr std::uint32_t patience = 32;

    /// Level 0 is the highest priority.
    static std::size_t level_of(const Runnable& fiber) noexcept {
        return priority_levels - 1 - static_cast<std::size_t>(fiber.priority());
    }

    static std::size_t highest_in(unsigned levels) noexcept {
        return static_cast<std::size_t>(std::countr_zero(levels));
    }

    std::size_t choose_with_ageing() noexcept {
        const std::size_t highest = highest_in(occupied_);
        std::size_t chosen = highest;
        for (std::size_t level = highest + 1; level < priority_levels; ++level) {
            Queue& queue = queues_[level];
            if (!queue.empty() && ++queue.passed_over > patience * (level - highest) && chosen == highest) {
                chosen = level;
            }
        }
        queues_[chosen].passed_over = 0;
        return chosen;
    }

    void note_taken_from(std::size_t level) noexcept {
        if (queues_[level].empty()) {
            occupied_ &= ~(1U << level);
            queues_[level].passed_over = 0;
        }
    }

    unsigned occupied_ = 0;
    std::array<Queue, priority_levels> queues_;
};

}  // namespace

PolicyFactory work_stealing() {
    return make_policy<WorkStealing>();
}

}  // namespace weft::policies
