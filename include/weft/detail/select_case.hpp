#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <type_traits>
#include <utility>

#include <weft/channel.hpp>

namespace weft::detail {

/// One case of a select, without its types.
struct SelectCase {
    enum class Kind : std::uint8_t { send, receive, deadline, otherwise };

    explicit SelectCase(Kind its_kind) noexcept : kind(its_kind) {}
    ~SelectCase() = default;
    SelectCase(const SelectCase&) = delete;
    SelectCase& operator=(const SelectCase&) = delete;

    Kind kind;
    bool enabled = true;
    Deadline deadline;
    ChannelQueues* channel = nullptr;
    /// Called with the channel locked.
    ChannelStatus (*attempt)(SelectCase&, Wakeups&) = nullptr;
    ChannelNode node;
};

/// Commits one of `cases` and returns it. `scratch` is twice as long.
SelectCase& run_select(std::span<SelectCase* const> cases, std::span<SelectCase*> scratch);

template <class Self>
struct TypedCase : SelectCase {
    /// The case takes part only if `condition` holds.
    Self&& when(bool condition) && noexcept {
        enabled = condition;
        return static_cast<Self&&>(*this);
    }

private:
    friend Self;

    explicit TypedCase(Kind its_kind) noexcept : SelectCase(its_kind) {}
};

struct ChannelAccess {
    template <class T>
    static ChannelState<T>& state_of(Channel<T>& channel) noexcept {
        return channel.state_;
    }
};

struct DoNothing {
    void operator()(const auto&... /*ignored*/) const noexcept {}
};

template <class T, class Handler>
class ReceiveCase : public TypedCase<ReceiveCase<T, Handler>> {
public:
    ReceiveCase(Channel<T>& source, Handler handler)
        : TypedCase<ReceiveCase>(SelectCase::Kind::receive), handler_(std::move(handler)) {
        this->channel = &ChannelAccess::state_of(source);
        this->node.value = std::addressof(value_);
        this->attempt = [](SelectCase& self, Wakeups& wakeups) {
            return static_cast<ChannelState<T>*>(self.channel)->take(static_cast<ReceiveCase&>(self).value_, wakeups);
        };
    }

    void run_handler() { std::invoke(handler_, std::move(value_)); }

private:
    std::optional<T> value_;
    Handler handler_;
};

/// `Held` is T for a copy, or T& for a value that stays with the caller unless the case is chosen.
template <class T, class Held, class Handler>
class SendCase : public TypedCase<SendCase<T, Held, Handler>> {
public:
    template <class Source>
    SendCase(Channel<T>& destination, Source& value, Handler handler)
        : TypedCase<SendCase>(SelectCase::Kind::send), value_(value), handler_(std::move(handler)) {
        this->channel = &ChannelAccess::state_of(destination);
        this->node.value = std::addressof(value_);
        this->attempt = [](SelectCase& self, Wakeups& wakeups) {
            return static_cast<ChannelState<T>*>(self.channel)->offer(static_cast<SendCase&>(self).value_, wakeups);
        };
    }

    void run_handler() { std::invoke(handler_, this->node.status == ChannelStatus::ok); }

private:
    Held value_;
    Handler handler_;
};

template <class Handler>
class FallbackCase : public TypedCase<FallbackCase<Handler>> {
public:
    FallbackCase(SelectCase::Kind its_kind, Deadline its_deadline, Handler handler)
        : TypedCase<FallbackCase>(its_kind), handler_(std::move(handler)) {
        this->deadline = its_deadline;
    }

    void run_handler() { std::invoke(handler_); }

private:
    Handler handler_;
};

}  // namespace weft::detail
