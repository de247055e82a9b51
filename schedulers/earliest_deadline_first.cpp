// Fibers that are due at some time, in a tree that keeps equals in arrival order, and then the rest in a queue.

#include <cstddef>
#include <map>
#include <new>

#include <weft/policies.hpp>

#include "alternating_theft.hpp"

namespace weft::policies {

namespace {

class alignas(64) EarliestDeadlineFirst final : public Policy {
public:
    void push(Runnable& fiber, ReadyReason /*reason*/) noexcept override {
        if (fiber.due().is_never()) {
            undated_.push_back(fiber);
            return;
        }
        try {
            dated_.emplace(fiber.due(), &fiber);
        } catch (const std::bad_alloc&) {
            undated_.push_front(fiber);  // late rather than lost
        }
    }

    Runnable* pop() noexcept override {
        return dated_.empty() ? undated_.pop_front() : dated_.extract(dated_.begin()).mapped();
    }

    Migration migration() const noexcept override { return Migration::stealing; }

    void steal(std::size_t count, ReadyList& loot) noexcept override {
        AlternatingTheft theft(count);
        for (auto entry = dated_.begin(); entry != dated_.end() && theft.wants_more();) {
            if (theft.picks(*entry->second)) {
                loot.push_back(*entry->second);
                entry = dated_.erase(entry);
            } else {
                ++entry;
            }
        }
        theft.take_from(undated_, loot);
    }

private:
    std::multimap<Deadline, Runnable*> dated_;
    ReadyList undated_;
};

}  // namespace

PolicyFactory earliest_deadline_first() {
    return make_policy<EarliestDeadlineFirst>();
}

}  // namespace weft::policies
