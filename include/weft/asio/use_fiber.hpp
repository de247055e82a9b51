#pragma once

#include <exception>
#include <memory>
#include <optional>
#include <tuple>
#include <type_traits>
#include <utility>

#include <boost/asio/async_result.hpp>
#include <boost/asio/error.hpp>
#include <boost/system/system_error.hpp>

#include <weft/detail/asio_operation.hpp>
#include <weft/errors.hpp>
#include <weft/this_fiber.hpp>

namespace weft {

namespace detail {
template <class... Results>
class AsioCall;
}  // namespace detail

/// The type of use_fiber.
class UseFiber {
public:
    /// A token that stops the operation by calling `object.cancel()`, in any version of Boost.
    template <class Object>
    UseFiber cancelling(Object& object) const noexcept {
        UseFiber token;
        token.canceller_ = {std::addressof(object), [](void* target) { static_cast<Object*>(target)->cancel(); }};
        return token;
    }

private:
    template <class... Results>
    friend class detail::AsioCall;

    detail::Canceller canceller_;
};

/// The completion token that makes an Asio operation a blocking call, for a fiber or a thread. The call returns the
/// handler's arguments: nothing, the one, or a tuple. A leading error code is thrown as boost::system::system_error
/// instead, and a leading exception_ptr rethrown. A handler destroyed without being called counts as operation_aborted.
///
/// The call never returns before the operation has ended. When the caller is cancelled, it stops the operation through
/// its cancellation slot (Boost 1.77 or later) or by UseFiber::cancelling, and throws Cancelled. An operation that
/// cannot be stopped, or ends first, gives its result as usual.
inline constexpr UseFiber use_fiber{};

namespace detail {

template <class... Values>
auto none_one_or_tuple(Values... values) {
    if constexpr (sizeof...(Values) == 1) {
        return std::get<0>(std::tuple<Values...>(std::move(values)...));
    } else if constexpr (sizeof...(Values) > 1) {
        return std::tuple<Values...>(std::move(values)...);
    }
}

template <class... Values>
auto asio_result(bool /*cancelled*/, Values... values) {
    return detail::none_one_or_tuple(std::move(values)...);
}

template <class... Values>
auto asio_result(bool cancelled, boost::system::error_code error, Values... values) {
    if (cancelled && error == boost::asio::error::operation_aborted) {
        throw Cancelled();
    }
    if (error) {
        throw boost::system::system_error(error);
    }
    return detail::none_one_or_tuple(std::move(values)...);
}

template <class... Values>
auto asio_result(bool cancelled, const std::exception_ptr& error, Values... values) {
    try {
        if (error) {
            std::rethrow_exception(error);
        }
    } catch (const boost::system::system_error& thrown) {
        if (cancelled && thrown.code() == boost::asio::error::operation_aborted) {
            throw Cancelled();
        }
        throw;
    }
    return detail::none_one_or_tuple(std::move(values)...);
}

template <class... Results>
class AsioCall {
public:
    using return_type = decltype(detail::asio_result(false, std::declval<Results>()...));

    template <class Initiation, class... Arguments>
    static return_type initiate(Initiation&& initiation, UseFiber token, Arguments&&... arguments) {
        this_fiber::throw_if_cancelled();
        const auto state = std::make_shared<State>();
        state->run([&] { std::forward<Initiation>(initiation)(Handler(state), std::forward<Arguments>(arguments)...); },
                   token.canceller_);
        const bool cancelled = state->was_cancelled();
        if (!state->results) {
            detail::asio_result(cancelled, boost::system::error_code(boost::asio::error::operation_aborted));
        }
        return std::apply(
            [cancelled](Results&... results) { return detail::asio_result(cancelled, std::move(results)...); },
            state->results.value());  // NOLINT(bugprone-unchecked-optional-access): value checks
    }

private:
    struct State : AsioOperation {
        std::optional<std::tuple<Results...>> results;
    };

    class Handler {
    public:
        explicit Handler(std::shared_ptr<State> state) noexcept : state_(std::move(state)) {}
        // Copies the pointer: Asio may still ask a moved-from handler for its executor.
        Handler(Handler&& other) noexcept
            : state_(other.state_),  // NOLINT(performance-move-constructor-init)
              is_pending_(std::exchange(other.is_pending_, false)) {}
        Handler& operator=(Handler&&) = delete;
        ~Handler() { finish(); }

        void operator()(Results... results) {
            state_->results.emplace(std::move(results)...);
            finish();
        }

        using executor_type = WaiterExecutor;
        executor_type get_executor() const noexcept { return WaiterExecutor(state_); }

#if BOOST_VERSION >= 107700
        using cancellation_slot_type = boost::asio::cancellation_slot;
        cancellation_slot_type get_cancellation_slot() const noexcept { return state_->slot(); }
#endif

    private:
        void finish() noexcept {
            if (std::exchange(is_pending_, false)) {
                state_->finish();
            }
        }

        std::shared_ptr<State> state_;
        bool is_pending_ = true;
    };
};

}  // namespace detail

}  // namespace weft

template <class Return, class... Arguments>
class boost::asio::async_result<weft::UseFiber, Return(Arguments...)>
    : public weft::detail::AsioCall<std::decay_t<Arguments>...> {};
