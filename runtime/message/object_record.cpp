#include "message/object_record.hpp"

#include <fmt/core.h>

#include <weft/object.hpp>

#include "base/fail.hpp"
#include "base/fork_lock.hpp"
#include "base/immortal.hpp"
#include "message/context_core.hpp"

namespace weft::detail {

/// What an object's handle resolves to, on any thread. The body is its context's, which destroys it when it finishes
/// unless this has asked for that sooner.
class ObjectRecord {
public:
    ObjectRecord(MessageQueue& home, ObjectBody& object, const void* of_type) noexcept
        : queue(home), body(object), type(of_type), context_(home.context.share()) {}

    ~ObjectRecord() {
        if (Visitor::current_context() == &*context_) {
            context_->dispose(body);
        } else if (!context_->is_closed()) {
            post_disposal();
        }
    }

    ObjectRecord(const ObjectRecord&) = delete;
    ObjectRecord& operator=(const ObjectRecord&) = delete;

    MessageQueue& queue;
    ObjectBody& body;
    const void* const type;

private:
    void post_disposal() const noexcept {
        const auto dispose = [context = &*context_, object = &body] { context->dispose(*object); };
        const auto make = [&dispose] { return dispose; };
        try {
            context_->post(queue, PostedMessage<decltype(make())>::maker<decltype(make)>, &make, {},
                           ContextCore::Bound::ignored);
        } catch (...) {  // NOLINT(bugprone-empty-catch): the context destroys it when it finishes
        }
    }

    ContextTable::Ref context_;
};

namespace {

using ObjectTable = SlotTable<ObjectRecord>;

constinit Immortal<ObjectTable> all_objects(HandleSet::objects);

SpinLock& objects_lock() noexcept {
    return all_objects->directory().lock();
}

ObjectTable::Ref find(Handle handle, const void* type) noexcept {
    ObjectTable::Ref record = all_objects->resolve(handle);
    return record && record->type == type ? std::move(record) : ObjectTable::Ref();
}

}  // namespace

Handle adopt_object(MessageQueue& queue, std::unique_ptr<ObjectBody> body, const void* type) {
    hold_across_forks<objects_lock>();
    ObjectRecord& record = all_objects->construct(nullptr, queue, *body, type);
    ObjectBody& adopted = *body.release();
    queue.context.adopt(adopted);
    adopted.handle = all_objects->publish(record);
    return adopted.handle;
}

bool destroy_object(Handle handle, const void* type) noexcept {
    const ObjectTable::Ref record = find(handle, type);
    return record && ObjectTable::revoke(*record);
}

void forget_object(Handle handle) noexcept {
    if (const ObjectTable::Ref record = all_objects->resolve(handle)) {
        ObjectTable::revoke(*record);
    }
}

bool is_live_object(Handle handle, const void* type) noexcept {
    return static_cast<bool>(find(handle, type));
}

ObjectPin::ObjectPin(Handle handle, const void* type) : record_(all_objects->retain(handle)) {
    if (record_ != nullptr && record_->type == type) {
        return;
    }
    const ObjectTable::Ref other(all_objects.value, record_);
    fail(std::errc::identifier_removed,
         other ? "the handle names an object of another type" : "the object has been destroyed, or never was");
}

ObjectPin::~ObjectPin() {
    if (record_ != nullptr) {
        all_objects->let_go(*record_);
    }
}

MessageQueue& ObjectPin::queue() const noexcept {
    return record_->queue;
}

ObjectBody& ObjectPin::body() const noexcept {
    return record_->body;
}

void ObjectPin::check_affinity() const {
    const ContextCore& home = record_->queue.context;
    if (const ContextCore* const here = Visitor::current_context(); here != &home) {
        fail(std::errc::operation_not_permitted,
             fmt::format("an object of {} was touched from {}; use its send or post", home.label(),
                         here != nullptr ? here->label() : "outside any context"));
    }
}

}  // namespace weft::detail
