#include "core/thread_waiter.hpp"

#include "core/thread_state.hpp"
#include "os/thread.hpp"

namespace weft::detail {

namespace {

constexpr std::uint32_t no_signal = 0;
constexpr std::uint32_t thread_sleeps = 1;
constexpr std::uint32_t resumed = 2;

}  // namespace

ThreadSleep::ThreadSleep() noexcept {
    this_thread().waiter.sleep_ = this;
}

ThreadSleep::~ThreadSleep() {
    this_thread().waiter.sleep_ = nullptr;
}

void ThreadWaiter::block(Deadline deadline) noexcept {
    if (sleep_ != nullptr) {
        sleep_->sleep(deadline);
        if (claim(deadline.has_passed() ? WaitState::timed_out : WaitState::woken)) {
            return;
        }
        deadline = {};
    }
    // Acquire: pairs with unblock.
    while (signal_.exchange(thread_sleeps, acquire) != resumed) {
        if (!os::futex_wait(signal_, thread_sleeps, deadline)) {
            if (claim(WaitState::timed_out)) {
                break;
            }
            deadline = {};  // a waker has won, and is about to unblock us
        }
    }
    signal_.store(no_signal, relaxed);
}

void ThreadWaiter::unblock() noexcept {
    if (sleep_ != nullptr) {
        sleep_->interrupt();
    }
    void* const address = signal_.address();
    if (signal_.exchange(resumed, release) == thread_sleeps) {
        os::futex_wake(address);
    }
}

}  // namespace weft::detail
