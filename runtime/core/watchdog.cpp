#include "core/watchdog.hpp"

#include <algorithm>
#include <mutex>

#include "core/runtime_core.hpp"
#include "core/scheduler.hpp"
#include "os/thread.hpp"

namespace weft::detail {

namespace {

using namespace std::chrono_literals;

constexpr Clock::duration tick = 2ms;
constexpr Clock::duration trim_period = 200ms;

bool is_running(const std::unique_ptr<Scheduler>& scheduler) noexcept {
    return scheduler->activity() == Activity::running;
}

}  // namespace

Watchdog::Watchdog(RuntimeCore& runtime, std::size_t scheduler_count)
    : runtime_(runtime), sightings_(scheduler_count) {}

void Watchdog::start() {
    can_rescue_ = sightings_.size() > 1 && runtime_.scheduler(0).ready().migration() != Migration::none;
    thread_ = std::thread([this] {
        os::block_signals_on_this_thread();
        os::name_this_thread("weft-watchdog");
        run();
    });
}

void Watchdog::stop() noexcept {
    if (thread_.joinable()) {
        state_.store(stopping, seq_cst);
        os::futex_wake(state_.address());
        thread_.join();
    }
}

void Watchdog::rouse() noexcept {
    std::uint32_t expected = dormant;
    if (state_.compare_exchange(expected, watching, seq_cst)) {
        os::futex_wake(state_.address());
    }
}

void Watchdog::run() noexcept {
    while (state_.load(seq_cst) != stopping) {
        const bool more_to_trim = trim_stacks();
        if (next_trim_.is_never()) {
            next_trim_ = trim_period;
        }
        if (!more_to_trim) {
            os::futex_wait(state_, watching, tick);
        }
        look_at_schedulers();
        if (!more_to_trim) {
            rest();
        }
    }
}

/// Sleeps for as long as no scheduler runs, waking only while there are stacks to trim.
void Watchdog::rest() noexcept {
    std::uint32_t expected = watching;
    if (std::ranges::any_of(runtime_.schedulers(), is_running) ||
        !state_.compare_exchange(expected, dormant, seq_cst)) {
        return;
    }
    const bool is_idle = std::ranges::none_of(runtime_.schedulers(), is_running);
    while (is_idle && state_.load(seq_cst) == dormant) {
        if (!trim_stacks()) {
            os::futex_wait(state_, dormant, next_trim_);
        }
    }
    expected = dormant;
    state_.compare_exchange(expected, watching, seq_cst);
}

/// Works for at most a tick. True if there is more to do at once.
bool Watchdog::trim_stacks() noexcept {
    StackPool& pool = runtime_.stack_pool();
    if (next_trim_.has_passed()) {
        for (const auto& scheduler : runtime_.schedulers()) {
            if (!is_running(scheduler)) {
                pool.give_back(scheduler->give_up_stacks());
            }
        }
        pool.begin_trim();
        next_trim_ = pool.has_warm_stacks() ? Deadline(trim_period) : Deadline();
    }
    for (const Deadline pause_at = tick; pool.trim_one_slab();) {
        if (pause_at.has_passed()) {
            return true;
        }
    }
    return false;
}

void Watchdog::look_at_schedulers() noexcept {
    Scheduler* helper = nullptr;
    const auto busyness = [](Scheduler& scheduler) {
        return scheduler.activity() == Activity::running ? scheduler.ready().backlog().movable + 1 : 0;
    };
    for (const auto& scheduler : runtime_.schedulers()) {
        Sighting& sighting = sightings_[scheduler->index()];
        const std::uint32_t turns = scheduler->turns();
        const std::uint32_t taken = turns - std::exchange(sighting.turns, turns);
        if (taken < Scheduler::most_turns_per_service) {
            scheduler->serve_within(1);  // its turns may have grown long since it last read the clock
        }
        sighting.stalled = taken == 0 && is_running(scheduler);
        if (!sighting.stalled && (helper == nullptr || busyness(*scheduler) < busyness(*helper))) {
            helper = scheduler.get();
        }
    }
    for (const auto& scheduler : runtime_.schedulers()) {
        if (can_rescue_ && helper != nullptr && sightings_[scheduler->index()].stalled) {
            rescue(*scheduler, *helper);
        }
    }
}

void Watchdog::rescue(Scheduler& stalled, Scheduler& helper) noexcept {
    stalled.poller().flush();
    if (const std::unique_lock polling(stalled.polling_lock(), std::try_to_lock);
        polling && stalled.poller().has_sources()) {
        stalled.poller().wait(Clock::duration::zero());
        stalled.poller().dispatch();
    }
    ReadyList loot;
    helper.census().note_sent_in(stalled.surrender(helper, true, loot));
    while (Runnable* fiber = loot.pop_front()) {
        helper.post(static_cast<FiberRecord&>(*fiber));
    }
    if (stalled.ready().backlog().movable != 0) {
        helper.wake_if_sleeping();  // the queue is shared, so the helper can pop them itself
    }
}

}  // namespace weft::detail
