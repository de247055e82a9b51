#include "message/visitor.hpp"

#include <weft/fiber_local.hpp>

#include "message/context_core.hpp"
#include "message/context_fiber.hpp"

namespace weft::detail {

namespace {

LocalKey visitor_key() noexcept {
    static const LocalKey key = new_local_key();
    return key;
}

void destroy_unless_needed(void* local) {
    // A QueueBridge in a static object outlasts its thread's locals.
    if (const auto* const visitor = static_cast<Visitor*>(local); !visitor->is_inside_any()) {
        delete visitor;
    }
}

}  // namespace

Visitor* Visitor::find() noexcept {
    Visitor* const visitor = visitor_of_context_fiber();
    return visitor != nullptr ? visitor : static_cast<Visitor*>(find_local(visitor_key()));
}

Visitor& Visitor::of_caller() {
    Visitor* const found = find();
    return found != nullptr ? *found
                            : *static_cast<Visitor*>(add_local(visitor_key(), {new Visitor, destroy_unless_needed}));
}

bool Visitor::holds(const ContextCore& context) const noexcept {
    for (const Presence* stay = stays_.front(); stay != nullptr; stay = IntrusiveList<Presence>::next(*stay)) {
        if (stay->context == &context) {
            return true;
        }
    }
    return false;
}

bool Visitor::serve_one(Serving serving) noexcept {
    const bool only_pressing = serving == Serving::as_depth_allows && is_pressed();
    ++nesting_;
    const Presence* stay = stays_.front();
    while (stay != nullptr && !stay->context->serve_one_sent(*this, only_pressing)) {
        stay = IntrusiveList<Presence>::next(*stay);
    }
    --nesting_;
    return stay != nullptr;
}

WaitState Visitor::serve_or_wait(Serving serving, const char* reason, Cancellable cancellable,
                                 Deadline deadline) noexcept {
    if (!serve_one(serving)) {
        return bell.wait(reason, cancellable, deadline);
    }
    if (cancellable == Cancellable::yes && this_fiber::cancelled()) {
        return WaitState::cancelled;
    }
    return deadline.has_passed() ? WaitState::timed_out : WaitState::woken;
}

}  // namespace weft::detail
