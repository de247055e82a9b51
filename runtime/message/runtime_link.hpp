#pragma once

#include <weft/detail/atomic.hpp>

#include "base/backoff.hpp"
#include "core/runtime_core.hpp"

namespace weft::detail {

/// Lets a context spawn on a runtime that may be destroyed first.
class RuntimeLink {
public:
    explicit RuntimeLink(RuntimeCore& runtime) noexcept : runtime_(runtime) {}

    /// Returns `use(runtime)`, during which the runtime stays, or false if it is gone. `use` must not wait or throw.
    template <class Use>
    bool with_runtime(Use use) noexcept {
        if (this_thread().runtime == &runtime_) {
            // Its own threads keep it, and so share no count. This may also be a later runtime at the same address.
            return !is_cut_.load(acquire) && use(runtime_);
        }
        users_.fetch_add(1, seq_cst);  // partner: cut sets the flag and then reads this
        const bool result = !is_cut_.load(seq_cst) && use(runtime_);
        users_.fetch_sub(1, release);
        return result;
    }

    /// Whether a spawn by the caller would be accepted now.
    bool accepts_work() noexcept {
        return with_runtime([](const RuntimeCore& runtime) {
            return !runtime.is_from_parent_process() &&
                   runtime.phase() <= (this_thread().runtime == &runtime ? Phase::draining : Phase::open);
        });
    }

    void cut() noexcept {
        is_cut_.store(true, seq_cst);
        for (Backoff backoff; users_.load(seq_cst) != 0;) {
            backoff.pause();
        }
    }

private:
    RuntimeCore& runtime_;
    Atomic<bool> is_cut_;
    alignas(cache_line) Atomic<std::uint32_t> users_;
};

}  // namespace weft::detail
