#pragma once

#include <cstddef>
#include <cstdint>
#include <thread>
#include <vector>

#include <weft/deadline.hpp>
#include <weft/detail/atomic.hpp>

#include "base/cache_line.hpp"

namespace weft::detail {

class RuntimeCore;
class Scheduler;

/// A thread that rescues the fibers, timers and sockets of a scheduler kept by one fiber, and gives unused stacks back
/// to the system. It has no tick while the runtime is idle.
class Watchdog {
public:
    Watchdog(RuntimeCore& runtime, std::size_t scheduler_count);

    void start();
    void stop() noexcept;

    /// Call after becoming Activity::running. Partner: rest sets the state and then reads each activity.
    void note_activity() noexcept {
        if (state_.load(seq_cst) == dormant) [[unlikely]] {
            rouse();
        }
    }

private:
    static constexpr std::uint32_t watching = 0;
    static constexpr std::uint32_t dormant = 1;
    static constexpr std::uint32_t stopping = 2;

    struct Sighting {
        std::uint32_t turns = 0;
        bool stalled = false;
    };

    void run() noexcept;
    void rouse() noexcept;
    void rest() noexcept;
    void look_at_schedulers() noexcept;
    static void rescue(Scheduler& stalled, Scheduler& helper) noexcept;
    bool trim_stacks() noexcept;

    alignas(cache_line) Atomic<std::uint32_t> state_{watching};

    alignas(cache_line) RuntimeCore& runtime_;
    std::vector<Sighting> sightings_;
    bool can_rescue_ = false;
    Deadline next_trim_;
    std::thread thread_;
};

}  // namespace weft::detail
