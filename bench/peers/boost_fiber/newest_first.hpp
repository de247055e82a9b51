#pragma once

#include <boost/fiber/algo/round_robin.hpp>
#include <boost/fiber/context.hpp>
#include <boost/fiber/scheduler.hpp>

#include <utility>

namespace bench::boost_fiber {

/// Runs the fiber that became ready last, so that a tree of fibers is walked depth first. Under the default, round
/// robin, the tree grows breadth first and its nodes hold their stacks all at once. Sleeping is inherited.
class NewestFirst final : public boost::fibers::algo::round_robin {
public:
    void awakened(boost::fibers::context* fiber) noexcept override {
        // The dispatcher frees the stacks of ended fibers and is always ready, so it would starve the rest.
        if (fiber->is_context(boost::fibers::type::dispatcher_context)) {
            dispatcher_ = fiber;
        } else {
            ready_.push_front(*fiber);
        }
    }

    boost::fibers::context* pick_next() noexcept override {
        if (dispatcher_ != nullptr && (ready_.empty() || ++picks_ % dispatcher_period == 0)) {
            return std::exchange(dispatcher_, nullptr);
        }
        if (ready_.empty()) {
            return nullptr;
        }
        boost::fibers::context* next = &ready_.front();
        ready_.pop_front();
        return next;
    }

    [[nodiscard]] bool has_ready_fibers() const noexcept override { return dispatcher_ != nullptr || !ready_.empty(); }

private:
    static constexpr unsigned dispatcher_period = 16;

    boost::fibers::scheduler::ready_queue_type ready_;
    boost::fibers::context* dispatcher_ = nullptr;
    unsigned picks_ = 0;
};

}  // namespace bench::boost_fiber
