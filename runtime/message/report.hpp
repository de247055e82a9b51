#pragma once

#include <exception>
#include <utility>

#include <weft/errors.hpp>
#include <weft/this_fiber.hpp>

#include "core/fiber_end.hpp"

namespace weft::detail {

/// Calls a function that nobody waits for. False if it threw; the failure handler hears of all but Cancelled.
template <class Function>
bool call_and_report(Function function) noexcept {
    std::exception_ptr error;
    try {
        function();
        return true;
    } catch (const Cancelled&) {
        return false;
    } catch (...) {
        error = std::current_exception();
    }
    const Shield shield;
    report_failure({.fiber = {.id = this_fiber::id()}, .error = std::move(error), .kind = Failure::Kind::message});
    return false;
}

}  // namespace weft::detail
