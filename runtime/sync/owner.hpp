#pragma once

#include <cstdint>

#include "core/fiber_record.hpp"
#include "core/thread_state.hpp"

namespace weft::detail {

/// Names the calling fiber or thread as a lock's holder, and never another; an address would be reused. It is not
/// zero, and its two low bits are.
inline std::uint64_t current_owner() noexcept {
    ThreadState& thread = this_thread();
    const FiberId fiber = thread.fiber != nullptr ? id_of(*thread.fiber) : thread.fiber_that_forked;
    if (fiber != FiberId{}) {
        static_assert(HandleSet::fibers == HandleSet{}, "the shift drops the top bits of the set");
        return static_cast<std::uint64_t>(fiber) << 3U;
    }
    return (thread.serial_number() << 3U) | 4U;
}

}  // namespace weft::detail
