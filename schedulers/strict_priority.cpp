// A first-in, first-out queue for each priority, with no ageing and no overtaking.

#include <array>
#include <cstddef>

#include <weft/policies.hpp>

#include "alternating_theft.hpp"

namespace weft::policies {

namespace {

class alignas(64) StrictPriority final : public Policy {
public:
    void push(Runnable& fiber, ReadyReason /*reason*/) noexcept override { queue_of(fiber).push_back(fiber); }

    Runnable* pop() noexcept override {
        for (ReadyList& queue : queues_) {
            if (!queue.empty()) {
                return queue.pop_front();
            }
        }
        return nullptr;
    }

    Migration migration() const noexcept override { return Migration::stealing; }

    void steal(std::size_t count, ReadyList& loot) noexcept override {
        AlternatingTheft theft(count);
        for (ReadyList& queue : queues_) {
            theft.take_from(queue, loot);
        }
    }

    bool remove(Runnable& fiber) noexcept override {
        queue_of(fiber).remove(fiber);
        return true;
    }

private:
    ReadyList& queue_of(const Runnable& fiber) noexcept {
        return queues_[priority_levels - 1 - static_cast<std::size_t>(fiber.priority())];
    }

    /// The highest priority first.
    std::array<ReadyList, priority_levels> queues_;
};

}  // namespace

PolicyFactory strict_priority() {
    return make_policy<StrictPriority>();
}

}  // namespace weft::policies
