#pragma once

#include <cstddef>
#include <mutex>

#include <weft/deadline.hpp>
#include <weft/detail/wait_list.hpp>

namespace weft::detail {

/// A count whose reaching zero can be waited for. `name` is what its errors and its waiters call it.
class Countdown {
public:
    Countdown(const char* name, std::ptrdiff_t count);

    /// These throw std::invalid_argument, and change nothing, for a negative amount or a count out of range.
    void add(std::ptrdiff_t amount);
    void subtract(std::ptrdiff_t amount);
    void subtract_and_wait(std::ptrdiff_t amount);

    std::ptrdiff_t count() const noexcept;
    bool wait_until(Deadline deadline) const;

private:
    void check(const char* direction, std::ptrdiff_t amount, std::ptrdiff_t most) const;
    void subtract_locked(std::ptrdiff_t amount, Wakeups& wakeups);
    bool await_zero(std::unique_lock<SpinLock> guard, Deadline deadline) const;

    const char* name_;
    mutable SpinLock lock_;
    mutable WaitList waiters_;
    std::ptrdiff_t count_ = 0;
};

}  // namespace weft::detail
