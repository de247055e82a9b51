#pragma once

#include <cstdint>
#include <exception>
#include <functional>

#include <weft/fiber_id.hpp>

namespace weft {

/// An exception, other than Cancelled, that ended a fiber and that no join will rethrow.
struct Failure {
    enum class Kind : std::uint8_t {
        detached,     ///< the fiber was detached
        dropped,      ///< its Fiber or Future was destroyed without a join
        not_started,  ///< it was detached or dropped, and no stack could be had for it
        message,      ///< it did not end: a context's posted message or callback threw while it ran on it
    };

    FiberInfo fiber{};
    std::exception_ptr error{};
    Kind kind = Kind::detached;
};

using FailureHandler = std::function<void(const Failure&)>;

/// Replaces the process's handler and returns the previous one. An empty handler means the default, which prints
/// the failure to standard error and, for Kind::detached, calls std::terminate. A handler may run on any fiber or
/// thread, on several at once, and must not throw.
FailureHandler set_failure_handler(FailureHandler handler);

}  // namespace weft
