#pragma once

#include <concepts>
#include <functional>
#include <memory>
#include <type_traits>
#include <utility>

#include <weft/deadline.hpp>
#include <weft/detail/intrusive_list.hpp>
#include <weft/detail/message.hpp>
#include <weft/errors.hpp>
#include <weft/handle.hpp>

namespace weft {

namespace detail {

class ObjectRecord;

/// The part of an object that belongs to its context.
struct ObjectBody : ListLinks {
    ObjectBody() = default;
    virtual ~ObjectBody() = default;
    ObjectBody(const ObjectBody&) = delete;
    ObjectBody& operator=(const ObjectBody&) = delete;

    Handle handle{};
};

template <class T>
struct ObjectOf final : ObjectBody {
    template <class... Arguments>
    explicit ObjectOf(std::in_place_t /*tag*/, Arguments&&... arguments)
        : value(std::forward<Arguments>(arguments)...) {}

    /// Its address stands for T. Not constant, so that no linker folds two into one.
    static inline char type = 0;

    T value;
};

/// Keeps an object alive until its context closes.
class ObjectPin {
public:
    /// Throws std::system_error unless the handle names a live object of this type.
    ObjectPin(Handle handle, const void* type);
    ObjectPin(ObjectPin&& other) noexcept : record_(std::exchange(other.record_, nullptr)) {}
    ObjectPin& operator=(ObjectPin&&) = delete;
    ~ObjectPin();

    MessageQueue& queue() const noexcept;
    ObjectBody& body() const noexcept;

    /// Throws std::system_error unless the caller is in the object's context.
    void check_affinity() const;

private:
    ObjectRecord* record_;
};

/// Inside the queue's context.
Handle adopt_object(MessageQueue& queue, std::unique_ptr<ObjectBody> body, const void* type);
bool destroy_object(Handle handle, const void* type) noexcept;
bool is_live_object(Handle handle, const void* type) noexcept;

void send_call(MessageQueue& queue, Call call, Deadline deadline);

}  // namespace detail

/// Names a T that lives in a context, from ContextRef::create. It is only a handle: copy it to any fiber or thread.
///
/// Once the object is dead, access, send and post throw std::system_error with std::errc::identifier_removed.
template <class T>
class Object {
public:
    /// Points to the object and keeps it alive until its context finishes, which never happens during a message but
    /// may in a bridge's step. Use it only where it was obtained, inside the context.
    class Access {
    public:
        T& operator*() const noexcept { return value_of(pin_); }
        T* operator->() const noexcept { return std::addressof(**this); }

    private:
        friend Object;

        explicit Access(detail::ObjectPin pin) : pin_(std::move(pin)) { pin_.check_affinity(); }

        detail::ObjectPin pin_;
    };

    /// Names nothing.
    Object() noexcept = default;
    /// A handle that is not that of a T behaves as a dead object's.
    explicit Object(Handle handle) noexcept : handle_(handle) {}

    /// Throws std::system_error with std::errc::operation_not_permitted unless the caller is in the object's context.
    Access access() const { return Access(pin()); }
    Access operator->() const { return access(); }

    /// As ContextRef::send, for `function(object)`.
    template <std::invocable<T&> Function>
    decltype(auto) send(Function&& function, Deadline deadline = {}) const {
        const detail::ObjectPin target = pin();
        return detail::call_through(
            [&]() -> decltype(auto) { return std::invoke(std::forward<Function>(function), value_of(target)); },
            [&](detail::Call call) { detail::send_call(target.queue(), call, deadline); });
    }

    /// As ContextRef::post, for `function(object)`. The object lives until that has run.
    template <class Function>
        requires std::invocable<std::decay_t<Function>, T&>
    void post(Function&& function, Deadline deadline = {}) const {
        detail::ObjectPin target = pin();
        const auto make = [&] {
            return [call = std::forward<Function>(function), kept = std::move(target)]() mutable {
                static_cast<void>(std::invoke(std::move(call), value_of(kept)));
            };
        };
        if (!detail::post_made(target.queue(), make, deadline)) {
            throw TimedOut("post");
        }
    }

    /// Makes the object dead to new messages. It is destroyed inside its context, after those already queued. False if
    /// it was dead. Does not wait.
    bool destroy() const noexcept { return detail::destroy_object(handle_, &detail::ObjectOf<T>::type); }

    bool is_alive() const noexcept { return detail::is_live_object(handle_, &detail::ObjectOf<T>::type); }
    Handle handle() const noexcept { return handle_; }

    friend bool operator==(Object, Object) noexcept = default;

private:
    detail::ObjectPin pin() const { return {handle_, &detail::ObjectOf<T>::type}; }

    static T& value_of(const detail::ObjectPin& pin) noexcept {
        return static_cast<detail::ObjectOf<T>&>(pin.body()).value;
    }

    Handle handle_{};
};

}  // namespace weft
