#pragma once

#include <array>
#include <concepts>
#include <cstddef>
#include <optional>
#include <type_traits>
#include <utility>

#include <weft/channel.hpp>
#include <weft/detail/select_case.hpp>

// Make the cases in the call to select, as they may refer to temporaries. `.when(condition)` on one switches it off.

namespace weft {

/// The handler gets a std::optional<T>, empty if the channel is closed and drained.
template <class T, std::invocable<std::optional<T>> Handler>
[[nodiscard]] auto on_receive(Channel<T>& channel, Handler handler) {
    return detail::ReceiveCase<T, Handler>(channel, std::move(handler));
}

/// The handler gets false if the channel is closed. `value` is moved from only if it is sent.
template <class T, std::invocable<bool> Handler = detail::DoNothing>
[[nodiscard]] auto on_send(Channel<T>& channel, std::type_identity_t<T>&& value, Handler handler = {}) {
    return detail::SendCase<T, T&, Handler>(channel, value, std::move(handler));
}

template <class T, std::invocable<bool> Handler = detail::DoNothing>
[[nodiscard]] auto on_send(Channel<T>& channel, const std::type_identity_t<T>& value, Handler handler = {}) {
    return detail::SendCase<T, T, Handler>(channel, value, std::move(handler));
}

/// Chosen if no channel is ready by the deadline.
template <std::invocable Handler = detail::DoNothing>
[[nodiscard]] auto on_deadline(Deadline deadline, Handler handler = {}) {
    return detail::FallbackCase<Handler>(detail::SelectCase::Kind::deadline, deadline, std::move(handler));
}

/// Chosen if no channel is ready now.
template <std::invocable Handler = detail::DoNothing>
[[nodiscard]] auto otherwise(Handler handler = {}) {
    return detail::FallbackCase<Handler>(detail::SelectCase::Kind::otherwise, Clock::duration::zero(),
                                         std::move(handler));
}

/// Waits until a case can go ahead, commits that one alone, calls its handler and returns its index. Among channels
/// that are ready each is equally likely. Fiber or thread.
///
/// Throws Cancelled, having committed nothing, and std::invalid_argument if every case is switched off.
template <std::derived_from<detail::SelectCase>... Cases>
    requires(sizeof...(Cases) > 0)
std::size_t select(Cases&&... cases) {
    const std::array<detail::SelectCase*, sizeof...(Cases)> all{&cases...};
    std::array<detail::SelectCase*, 2 * sizeof...(Cases)> scratch{};
    const detail::SelectCase* const chosen = &detail::run_select(all, scratch);
    std::size_t index = 0;
    static_cast<void>(((chosen == &cases ? (cases.run_handler(), true) : (++index, false)) || ...));
    return index;
}

}  // namespace weft
