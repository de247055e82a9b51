#pragma once

#include <functional>
#include <stop_token>
#include <type_traits>
#include <utility>

#include <weft/deadline.hpp>
#include <weft/detail/cancel_region.hpp>
#include <weft/errors.hpp>
#include <weft/this_fiber.hpp>

namespace weft {

/// Calls `block` on the calling fiber or thread. Once the deadline has passed, its waits throw Cancelled, which
/// leaves this function as TimedOut. A block that gets to its end returns its result, however late.
template <class Block>
std::invoke_result_t<Block> with_deadline(Deadline deadline, Block&& block) {
    detail::CancelRegion region(deadline);
    try {
        return std::invoke(std::forward<Block>(block));
    } catch (const Cancelled&) {
        if (!region.absorbs_cancellation()) {
            throw;
        }
    }
    throw TimedOut("with_deadline");
}

/// Calls `block` on the calling fiber or thread. Once a stop is requested, its waits throw Cancelled.
template <class Block>
std::invoke_result_t<Block> with_stop_token(const std::stop_token& token, Block&& block) {
    detail::CancelRegion region;
    const std::stop_callback link(token, [&region] { region.cancel(); });
    return std::invoke(std::forward<Block>(block));
}

namespace this_fiber {

/// A token that is stopped when this fiber as a whole is cancelled, shielded or not. Its callbacks run in the call
/// that cancels, and must not wait. On a plain thread it can never be stopped.
std::stop_token stop_token();

}  // namespace this_fiber

}  // namespace weft
