#include "message/context_fiber.hpp"

#include <new>

#include <weft/detail/fiber_calls.hpp>

#include "core/fiber_record.hpp"
#include "message/context_core.hpp"

namespace weft::detail {

namespace {

/// In the fiber's task storage, where it can be found from the fiber's record. A fiber-local would allocate.
struct Errand {
    /// With a share of it.
    ContextCore* context;
    Visitor* visitor;
};

Errand& errand_in(void* storage) noexcept {
    return *std::launder(static_cast<Errand*>(storage));
}

void run(void* storage) {
    Errand& errand = errand_in(storage);
    const ContextTable::Ref context(context_table(), errand.context);
    Visitor visitor;
    errand.visitor = &visitor;
    context->attend(visitor);
    errand.visitor = nullptr;
}

/// No stack could be had.
void give_up(void* storage) noexcept {
    ContextTable::Ref(context_table(), errand_in(storage).context)->lose_fiber();
}

constexpr TaskType context_task{
    .run = &run, .destroy_callable = &give_up, .destroy_result = [](void* /*storage*/) noexcept {}};

}  // namespace

bool spawn_context_fiber(RuntimeCore& runtime, const SpawnOptions& options, ContextCore& context) noexcept {
    try {
        const NewFiber fiber = create_fiber(&runtime, &options, context_task, nullptr);
        Slot::of(&context).add_share();
        ::new (fiber.storage) Errand{.context = &context, .visitor = nullptr};
        fiber.record->ownership = Ownership::detached;  // nobody else knows of it yet
        launch_fiber(*fiber.record);
        return true;
    } catch (...) {
        return false;
    }
}

Visitor* visitor_of_context_fiber() noexcept {
    FiberRecord* const fiber = this_thread().fiber;
    return fiber != nullptr && fiber->task == &context_task ? errand_in(fiber->storage.data()).visitor : nullptr;
}

}  // namespace weft::detail
