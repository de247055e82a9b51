#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <new>
#include <type_traits>
#include <utility>

#include <weft/deadline.hpp>
#include <weft/detail/kept.hpp>
#include <weft/detail/on_exit.hpp>
#include <weft/this_fiber.hpp>

// The untyped half of send, post and a context's callbacks.

namespace weft::detail {

struct MessageQueue;

inline constexpr std::size_t message_alignment = 16;
/// A larger callable goes on the heap.
inline constexpr std::size_t largest_callable_in_message = 256;

/// The base of a queue's entry.
struct Message {
    /// Calls the callable, unless it is only to be discarded, and destroys it.
    using Consume = void (*)(Message& message, bool call);

    Message* next;
    Consume consume;
    /// Where it lies in its sender's block.
    std::uint32_t offset;
    std::uint32_t size;
};

/// How to make one kind of message.
struct MessageMaker {
    std::size_t size;
    Message& (*construct)(void* memory, const void* make);
};

template <class Callable>
class PostedMessage : public Message {
    static constexpr bool fits = sizeof(Callable) <= largest_callable_in_message;
    static constexpr bool in_place = fits && alignof(Callable) <= message_alignment;

    template <class Make>
    static Message& construct(void* memory, const void* make) {
        return *::new (memory) PostedMessage(*static_cast<const Make*>(make));
    }

public:
    /// For a `make()` that returns the callable.
    template <class Make>
    static constexpr MessageMaker maker{sizeof(PostedMessage), &construct<Make>};

    ~PostedMessage() {}  // NOLINT(modernize-use-equals-default): a defaulted one would be deleted
    PostedMessage(const PostedMessage&) = delete;
    PostedMessage& operator=(const PostedMessage&) = delete;

private:
    using Held = std::conditional_t<in_place, Callable, std::unique_ptr<Callable>>;

    template <class Make>
    explicit PostedMessage(const Make& make) : Message{nullptr, &consume_callable, 0, 0}, held_(hold(make)) {}

    template <class Make>
    static Held hold(const Make& make) {
        if constexpr (in_place) {
            return make();
        } else {
            return std::make_unique<Callable>(make());
        }
    }

    static void consume_callable(Message& message, bool call) {
        Held& held = static_cast<PostedMessage&>(message).held_;
        const OnExit destroy([&] {
            if constexpr (!std::is_trivially_destructible_v<Held>) {
                const Shield shield;  // a destructor that waits must not meet Cancelled
                std::destroy_at(std::addressof(held));
            }
        });
        if (!call) {
            return;
        }
        if constexpr (in_place) {
            static_cast<void>(std::invoke(std::move(held)));
        } else {
            static_cast<void>(std::invoke(std::move(*held)));
        }
    }

    // In a union, so that the header outlasts it.
    union {
        Held held_;
    };
};

/// False if there was no room by the deadline; `make` has then not been called.
bool post_message(MessageQueue& queue, const MessageMaker& maker, const void* make, Deadline deadline);

template <class Make>
bool post_made(MessageQueue& queue, const Make& make, Deadline deadline) {
    return post_message(queue, PostedMessage<std::invoke_result_t<Make>>::template maker<Make>, &make, deadline);
}

/// A call that lives on its caller's stack.
struct Call {
    void (*run)(const void* callable);
    const void* callable;
};

/// What calling `Function` in place gives. An rvalue reference becomes a value.
template <class Function>
using CallResult = ResultOf<Function, std::invoke_result_t<Function>>;

/// Has `perform(call)` run the function, and returns its result.
template <class Function, class Perform>
CallResult<Function> call_through(Function&& function, Perform perform) {
    Kept<CallResult<Function>> result;
    const auto fill = [&] { result.fill(std::forward<Function>(function)); };
    perform(Call{[](const void* erased) { (*static_cast<decltype(&fill)>(erased))(); }, &fill});
    return result.take();
}

/// An idle or periodic callback.
class Callback {
public:
    Callback() = default;
    virtual ~Callback() = default;
    Callback(const Callback&) = delete;
    Callback& operator=(const Callback&) = delete;

    /// Whether to call it again.
    virtual bool call() = 0;
};

template <class Function, class Result = std::invoke_result_t<Function&>>
inline constexpr bool returns_void_or_bool = std::is_void_v<Result> || std::is_same_v<Result, bool>;

template <class Function>
concept CallbackFunction = std::invocable<Function&> && returns_void_or_bool<Function>;

/// `Repeats` answers for a function that returns nothing.
template <class Function, bool Repeats>
class CallbackOf final : public Callback {
public:
    explicit CallbackOf(Function function) : function_(std::move(function)) {}

    bool call() override {
        if constexpr (std::is_void_v<std::invoke_result_t<Function&>>) {
            std::invoke(function_);
            return Repeats;
        } else {
            return std::invoke(function_);
        }
    }

private:
    Function function_;
};

}  // namespace weft::detail
