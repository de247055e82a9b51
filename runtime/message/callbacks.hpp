#pragma once

#include <map>
#include <memory>
#include <optional>

#include <weft/context.hpp>
#include <weft/detail/intrusive_list.hpp>
#include <weft/detail/spin_lock.hpp>

#include "base/timer_queue.hpp"

namespace weft::detail {

/// A context's idle and periodic callbacks. Any thread may change them; the context's processor runs them. None is
/// called or destroyed under the lock.
class Callbacks {
public:
    /// An idle one has no period. Nothing once cleared.
    std::optional<CallbackId> add(std::unique_ptr<Callback> callback, std::optional<Clock::duration> period);
    bool remove(CallbackId id) noexcept;
    void clear() noexcept;

    /// Already passed if there is an idle one.
    Deadline next_due() const noexcept;

    void run_periodic() noexcept;
    /// They take turns.
    void run_one_idle() noexcept;

private:
    struct Entry : ListLinks, Timer {
        CallbackId id{};
        std::unique_ptr<Callback> callback;
        std::optional<Clock::duration> period;
        Clock::time_point due;
        bool is_running = false;
        bool is_removed = false;
    };

    using Entries = std::map<CallbackId, Entry>;

    void schedule(Entry& entry) noexcept;
    /// Call with the lock; it returns without.
    void run(Entry& entry) noexcept;

    mutable SpinLock lock_;
    bool is_cleared_ = false;
    Entries entries_;
    IntrusiveList<Entry> idle_;
    TimerQueue periodic_;
};

}  // namespace weft::detail
