#include "os/faults.hpp"

#include <sys/ucontext.h>

#include <csignal>
#include <mutex>
#include <utility>

#include "base/fail.hpp"
#include "os/linux/system_call.hpp"
#include "os/memory.hpp"
#include "os/process.hpp"

namespace weft::os {

namespace {

// The program's own handler runs on it too.
constexpr std::size_t fault_stack_size = std::size_t{256} * 1024;

std::mutex installation_mutex;
std::size_t watch_count = 0;
bool installed = false;
void (*fault_observer)(const Fault&) noexcept = nullptr;
struct sigaction displaced{};

const std::byte* stack_pointer_in([[maybe_unused]] const ucontext_t& context) noexcept {
    // NOLINTBEGIN(performance-no-int-to-ptr): the kernel stores registers as integers
#if defined(__x86_64__)
    return reinterpret_cast<const std::byte*>(context.uc_mcontext.gregs[REG_RSP]);
#elif defined(__aarch64__)
    return reinterpret_cast<const std::byte*>(context.uc_mcontext.sp);
#else
    return nullptr;
#endif
    // NOLINTEND(performance-no-int-to-ptr)
}

void pass_on(int number, siginfo_t* info, void* context) noexcept {
    const bool was_sent = info->si_code <= 0;
    if (displaced.sa_handler == SIG_IGN && was_sent) {
        return;
    }
    if (displaced.sa_handler == SIG_DFL || displaced.sa_handler == SIG_IGN) {
        static_cast<void>(std::signal(number, SIG_DFL));  // the instruction runs again and ends the process
        if (was_sent) {
            static_cast<void>(std::raise(number));
        }
        return;
    }
    if ((static_cast<unsigned>(displaced.sa_flags) & SA_RESETHAND) != 0) {
        static_cast<void>(std::signal(number, SIG_DFL));
    }
    if ((displaced.sa_flags & SA_SIGINFO) != 0) {
        displaced.sa_sigaction(number, info, context);
    } else {
        displaced.sa_handler(number);
    }
}

void on_fault(int number, siginfo_t* info, void* context) noexcept {
    if (info->si_code > 0) {
        fault_observer({.address = static_cast<const std::byte*>(info->si_addr),
                        .stack_pointer = stack_pointer_in(*static_cast<const ucontext_t*>(context))});
    }
    pass_on(number, info, context);
}

}  // namespace

FaultWatch::FaultWatch(void (*observer)(const Fault&) noexcept) {
    static std::once_flag fork_hooks;
    std::call_once(fork_hooks, [] {
        const auto unlock = [] { installation_mutex.unlock(); };
        on_fork([] { installation_mutex.lock(); }, unlock, unlock);
    });

    const std::lock_guard guard(installation_mutex);
    ++watch_count;
    if (!std::exchange(installed, true)) {
        fault_observer = observer;
        sigaction(SIGSEGV, nullptr, &displaced);
        struct sigaction ours{};
        ours.sa_sigaction = on_fault;
        ours.sa_mask = displaced.sa_mask;
        ours.sa_flags = SA_SIGINFO | SA_ONSTACK | (displaced.sa_flags & (SA_NODEFER | SA_RESTART));
        sigaction(SIGSEGV, &ours, nullptr);
    }
}

FaultWatch::~FaultWatch() {
    const std::lock_guard guard(installation_mutex);
    if (--watch_count != 0) {
        return;
    }
    struct sigaction current{};
    sigaction(SIGSEGV, nullptr, &current);
    if (current.sa_sigaction == on_fault) {
        sigaction(SIGSEGV, &displaced, nullptr);
    }
    // A handler put on top of ours may call it, so ours counts as installed until that one has gone.
    installed = current.sa_sigaction != on_fault && current.sa_handler != SIG_DFL;
}

FaultStack::FaultStack() : memory_(reserve_stack_memory(fault_stack_size + page_size())) {
    if (memory_.empty() || !install_guard(memory_.first(page_size()))) {
        release_memory(memory_);
        detail::fail(std::errc::not_enough_memory, "no memory for a scheduler's signal stack");
    }
}

FaultStack::~FaultStack() {
    release_memory(memory_);
}

void FaultStack::adopt_on_this_thread() const noexcept {
    stack_t present{};
    sigaltstack(nullptr, &present);
    if ((present.ss_flags & SS_DISABLE) != 0) {  // a sanitizer may have supplied one
        const stack_t ours{.ss_sp = memory_.data() + page_size(), .ss_flags = 0, .ss_size = fault_stack_size};
        sigaltstack(&ours, nullptr);
    }
}

}  // namespace weft::os
