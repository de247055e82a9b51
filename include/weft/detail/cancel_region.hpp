#pragma once

#include <cstdint>

#include <weft/deadline.hpp>
#include <weft/detail/atomic.hpp>
#include <weft/detail/wait.hpp>

namespace weft::detail {

/// A stretch of one fiber's or thread's code that can be cancelled on its own. A shield or an exception in flight
/// holds off the regions entered before it, and not those entered since, so clean-up can have a deadline.
class CancelRegion {
public:
    explicit CancelRegion(Deadline deadline = {}) noexcept;
    ~CancelRegion() { waiter_.innermost_region = outer_; }
    CancelRegion(const CancelRegion&) = delete;
    CancelRegion& operator=(const CancelRegion&) = delete;

    /// Any thread. The region must last until it returns.
    void cancel() noexcept;

    /// Whether a Cancelled that reaches this region stops here: it is cancelled, and nothing around it is.
    bool absorbs_cancellation() noexcept;

    /// The cancellation that reaches the caller's waits now.
    struct Reach {
        /// Regions from this depth inwards count; 0 includes the fiber itself.
        std::uint32_t least_depth;
        /// The one among them with the earliest deadline, if any has one.
        CancelRegion* expiring_first;
        bool cancelled;
    };

    static Reach reach(const Waiter& caller) noexcept { return reach_from(caller, caller.innermost_region); }

    /// The same answer, with deadlines checked against the clock.
    static bool is_cancelled(const Waiter& caller) noexcept { return has_fired(reach(caller)); }

    Deadline deadline() const noexcept { return deadline_; }
    void expire() noexcept { cancelled_.store(true, relaxed); }  // only its own waiter reads it

private:
    static Reach reach_from(const Waiter& caller, CancelRegion* innermost) noexcept;
    static bool has_fired(const Reach& reach) noexcept;

    Waiter& waiter_;
    CancelRegion* outer_;
    Deadline deadline_;
    int exceptions_at_entry_;
    std::uint16_t shields_at_entry_;
    RegionDepth depth_;
    Atomic<bool> cancelled_;
};

}  // namespace weft::detail
