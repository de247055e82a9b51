#pragma once

#include <cstdint>

#include <weft/detail/wait.hpp>

namespace weft::detail {

/// While one exists, its thread's waits sleep in it rather than on a futex, and its waking counts as a wake.
class ThreadSleep {
public:
    ThreadSleep(const ThreadSleep&) = delete;
    ThreadSleep& operator=(const ThreadSleep&) = delete;

    virtual void sleep(Deadline deadline) noexcept = 0;
    /// Any thread. Ends the present sleep, or else the next.
    virtual void interrupt() noexcept = 0;

protected:
    ThreadSleep() noexcept;
    ~ThreadSleep();
};

class ThreadWaiter : public Waiter {
public:
    constexpr ThreadWaiter() noexcept : Waiter(false) {}

    /// Returns once the wait has been decided and its winner is done with the waiter.
    void block(Deadline deadline) noexcept;
    void unblock() noexcept;

private:
    friend ThreadSleep;

    /// Changes only between waits.
    ThreadSleep* sleep_ = nullptr;
    Atomic<std::uint32_t> signal_;
};

}  // namespace weft::detail
