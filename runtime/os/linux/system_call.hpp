#pragma once

#include <algorithm>
#include <chrono>
#include <ctime>
#include <system_error>

#include <weft/deadline.hpp>

#include "os/descriptor.hpp"

namespace weft::os {

inline std::error_code last_error() noexcept {
    return {errno, std::system_category()};
}

/// Makes a system call, again if a signal interrupts it.
template <class Call>
Result attempt(Call call) noexcept {
    for (;;) {
        const std::int64_t value = call();
        if (value >= 0 || errno != EINTR) {
            return Result(value >= 0 ? value : -errno);
        }
    }
}

/// Undoes any change to errno within its scope.
class KeepErrno {
public:
    KeepErrno() noexcept = default;
    ~KeepErrno() { errno = saved_; }
    KeepErrno(const KeepErrno&) = delete;
    KeepErrno& operator=(const KeepErrno&) = delete;

private:
    int saved_ = errno;
};

inline timespec to_timespec(Clock::duration span) noexcept {
    const auto seconds = std::chrono::duration_cast<std::chrono::seconds>(span);
    return {.tv_sec = seconds.count(), .tv_nsec = std::chrono::nanoseconds(span - seconds).count()};
}

/// The time left until a deadline, in the form that ppoll and its kin take.
class TimeLeft {
public:
    explicit TimeLeft(Deadline deadline) noexcept : forever_(deadline.is_never()) {
        if (!forever_ && deadline.when() != Clock::time_point()) {
            left_ = to_timespec(std::max(deadline.when() - Clock::now(), Clock::duration::zero()));
        }
    }

    const timespec* get() const noexcept { return forever_ ? nullptr : &left_; }
    bool is_zero() const noexcept { return !forever_ && left_.tv_sec == 0 && left_.tv_nsec == 0; }

private:
    timespec left_{};
    bool forever_;
};

}  // namespace weft::os
