#include "core/worker.hpp"

#include <exception>
#include <utility>

#include <fmt/core.h>

#include "core/fiber_end.hpp"
#include "core/runtime_core.hpp"
#include "os/thread.hpp"

namespace weft::detail {

namespace fcontext = boost::context::detail;

namespace {

/// Returning into the resumed fiber, rather than jumping, keeps the processor's stack of return addresses balanced,
/// which more than halves the cost of a switch.
fcontext::transfer_t return_into_fiber(fcontext::transfer_t transfer) noexcept {
    return transfer;
}

}  // namespace

Worker::Worker(Scheduler& scheduler, std::size_t scheduler_count)
    : scheduler_(scheduler), idler_(scheduler, scheduler_count) {}

void Worker::start() {
    thread_ = std::thread([this, name = fmt::format("weft-{}", scheduler_.index())] {
        os::name_this_thread(name);
        run();
    });
}

void Worker::join() noexcept {
    if (thread_.joinable()) {
        scheduler_.poller().interrupt();
        thread_.join();
    }
}

// Choosing. All of it runs under the scheduler's lock.

/// Readies a fiber of this scheduler to be switched to. False if it needs a stack and none is at hand.
[[gnu::always_inline]] inline bool Worker::try_begin(FiberRecord& fiber) noexcept {
    if (fiber.stack == nullptr) {
        if (dead_stack_ != nullptr && dead_stack_class_ == fiber.stack_class) {
            fiber.stack = std::exchange(dead_stack_, nullptr);
        } else if (fiber.stack = scheduler_.stacks().take(fiber.stack_class); fiber.stack == nullptr) {
            fiber.state.store(RunState::in_transit, relaxed);
            return false;
        }
        // The runtime's sweep for fibers to cancel may have missed one this young.
        if (scheduler_.phase() == Phase::cancelling) [[unlikely]] {
            fiber.cancel_requested.store(true, seq_cst);
        }
    }
    fiber.state.store(RunState::running, relaxed);
    return true;
}

/// The fiber to switch to, or null for home.
[[gnu::always_inline]] inline FiberRecord* Worker::choose_next() noexcept {
    if (scheduler_.wants_io()) [[unlikely]] {
        scheduler_.ready().publish(false);
        return nullptr;
    }
    FiberRecord* const next = scheduler_.ready().pop();
    if (next == nullptr) {
        return nullptr;
    }
    if (next->scheduler.load(relaxed) == &scheduler_) [[likely]] {
        scheduler_.ready().note_removed(*next);
        if (try_begin(*next)) [[likely]] {
            return next;
        }
    } else {
        scheduler_.ready().publish(false);  // a fiber that has just yielded is left behind, and must be seen
    }
    unprepared_ = next;
    return nullptr;
}

// Switching. It begins under the scheduler's lock, which the other side releases.

[[gnu::always_inline]] inline void Worker::complete_switch(void* previous_context, void* sanitizer_frames) noexcept {
    state_->fiber = arriving_;
    if (annotations_.is_needed()) [[unlikely]] {
        annotations_.after_switch(sanitizer_frames);
    }
    if (save_context_at_ == nullptr) {
        release_dead_stack();
        return;
    }
    *save_context_at_ = previous_context;
    if (becoming_adoptable_ != nullptr) {
        std::exchange(becoming_adoptable_, nullptr)->state.store(RunState::adoptable, release);
    }
    scheduler_.lock().unlock();
}

void Worker::release_dead_stack() noexcept {
    Stack& stack = *std::exchange(dead_stack_, nullptr);
    if (annotations_.is_needed()) [[unlikely]] {
        SwitchAnnotations::close_stack(stack);
    }
    const StackList surplus = scheduler_.stacks().put(dead_stack_class_, stack);
    scheduler_.lock().unlock();
    if (!surplus.empty()) [[unlikely]] {
        scheduler_.runtime().stack_pool().give_back(surplus);
    }
}

/// Leaves for `next`, or for home if that is null. `save_context_at` is null if the caller will never run again.
[[gnu::always_inline]] inline void Worker::switch_to(FiberRecord* next, void** save_context_at) noexcept {
    const ThreadRegisters::Saved registers = registers_.save();
    arriving_ = next;
    save_context_at_ = save_context_at;
    void* context = next != nullptr ? next->context : home_context_;
    const bool is_new = context == nullptr;
    if (is_new) {
        context = fcontext::make_fcontext(next->stack->top, next->stack_class.size(), fiber_main);
    }
    void* sanitizer_frames = nullptr;
    if (annotations_.is_needed()) [[unlikely]] {
        if (is_new) {
            SwitchAnnotations::open_stack(*next->stack);
        }
        annotations_.before_switch(next != nullptr ? next->stack : nullptr,
                                   save_context_at != nullptr ? &sanitizer_frames : nullptr);
    }

    const Transfer transfer =
        is_new ? fcontext::jump_fcontext(context, this) : fcontext::ontop_fcontext(context, this, return_into_fiber);

    Worker& worker = *static_cast<Worker*>(transfer.data);
    worker.complete_switch(transfer.fctx, sanitizer_frames);
    worker.registers_.restore(registers);
}

// On a fiber's stack.

void Worker::yield(FiberRecord& fiber) noexcept {
    scheduler_.lock().lock();
    scheduler_.take_turn();
    scheduler_.ready().push(fiber, ReadyReason::yielded);
    FiberRecord* const next = choose_next();
    if (next == &fiber) {
        scheduler_.lock().unlock();
    } else {
        switch_to(next, &fiber.context);
    }
}

void Worker::park(FiberRecord& fiber, Deadline deadline) noexcept {
    scheduler_.lock().lock();
    scheduler_.take_turn();
    if (fiber.woken_before_parking) [[unlikely]] {
        // It queues like any other, or a fiber whose waits always end this early would keep the scheduler.
        fiber.woken_before_parking = false;
        scheduler_.lock().unlock();
        yield(fiber);
        return;
    }
    fiber.state.store(RunState::parked, relaxed);
    if (!deadline.is_never()) {
        scheduler_.timers().set(fiber, deadline);
    } else if (scheduler_.ready().migration() == Migration::stealing && !fiber.pinned()) {
        becoming_adoptable_ = &fiber;
    }
    switch_to(choose_next(), &fiber.context);
}

/// Returns only if the next fiber has not started and has taken over the stack, which saves a switch.
[[gnu::always_inline]] inline void Worker::retire(Stack& stack, StackClass size) noexcept {
    scheduler_.lock().lock();
    scheduler_.census().note_ended();
    scheduler_.take_turn();
    dead_stack_ = &stack;
    dead_stack_class_ = size;
    FiberRecord* const next = choose_next();
    if (dead_stack_ == nullptr) {
        state_->fiber = arriving_ = next;
        scheduler_.lock().unlock();
    } else {
        switch_to(next, nullptr);
    }
}

void Worker::fiber_main(Transfer transfer) noexcept {
    os::mark_outermost_frame();
    auto* worker = static_cast<Worker*>(transfer.data);
    worker->complete_switch(transfer.fctx, nullptr);
    for (;;) {
        FiberRecord& fiber = *worker->arriving_;
        Stack& stack = *fiber.stack;
        const StackClass size = fiber.stack_class;
        worker->registers_.reset();
        run_to_end(fiber);
        worker = this_thread().worker;
        worker->retire(stack, size);
    }
}

// At home.

void Worker::run() noexcept {
    fault_stack_.adopt_on_this_thread();
    registers_.bind_to_this_thread();
    annotations_.bind_to_this_thread();
    RuntimeCore& runtime = scheduler_.runtime();
    state_ = &this_thread();
    state_->worker = this;
    state_->scheduler = &scheduler_;
    state_->fiber_slots = &fiber_slots_;
    state_->runtime = &runtime;

    while (!runtime.is_exiting()) {
        if (const Phase phase = run_fibers(); phase != Phase::open) {
            runtime.notify_if_empty();
        }
        idler_.wait_for_work();
    }

    // The destructors of thread-locals run as on a plain thread.
    state_->leave_runtime();
    fiber_table().directory().drain(fiber_slots_);
}

/// Returns when nothing is ready.
Phase Worker::run_fibers() noexcept {
    BiasedLock& lock = scheduler_.lock();
    lock.lock();
    scheduler_.serve_within(1);
    scheduler_.take_turn();
    for (;;) {
        FiberRecord* next = unprepared_ == nullptr ? choose_next() : nullptr;
        if (unprepared_ != nullptr) {
            next = prepare(*std::exchange(unprepared_, nullptr));
        } else if (next == nullptr) {
            const Phase phase = scheduler_.phase();
            lock.unlock();
            if (!scheduler_.wants_io() && !scheduler_.poller().needs_flush()) {
                return phase;
            }
            scheduler_.serve_io();
            lock.lock();
        }
        if (next != nullptr) {
            idler_.note_work();
            switch_to(next, &home_context_);
            lock.lock();
        }
    }
}

/// Fetches the fiber from another scheduler, or a stack for it, with the lock released meanwhile. Returns null if it
/// had to be ended for want of a stack.
FiberRecord* Worker::prepare(FiberRecord& fiber) noexcept {
    BiasedLock& lock = scheduler_.lock();
    if (Scheduler* const origin = fiber.scheduler.load(relaxed); origin != &scheduler_) {
        lock.unlock();
        origin->cede(fiber, scheduler_);
        lock.lock();
        scheduler_.census().note_moved_in(1);
    }
    while (!try_begin(fiber)) {
        lock.unlock();
        StackList stacks;
        try {
            stacks = scheduler_.runtime().stack_pool().take(fiber.stack_class, StackCache::batch);
        } catch (...) {
            fiber.error = std::current_exception();
        }
        if (stacks.empty()) {
            end_unstarted(fiber);
            lock.lock();
            scheduler_.census().note_ended();
            return nullptr;
        }
        lock.lock();
        scheduler_.stacks().stock(fiber.stack_class, stacks);
    }
    return &fiber;
}

}  // namespace weft::detail
