#pragma once

#include <utility>

#include <weft/detail/kept.hpp>
#include <weft/detail/task.hpp>
#include <weft/errors.hpp>

namespace weft {

namespace detail {

void run_blocking(void (*call)(void*), void* argument);

template <class Action>
void run_blocking(Action action) {
    run_blocking([](void* erased) { (*static_cast<Action*>(erased))(); }, &action);
}

}  // namespace detail

/// Calls a function that blocks its thread, while the scheduler goes on with other fibers. Returns its result or
/// rethrows its exception, and leaves errno as it did. From a plain thread it is a plain call.
///
/// The function may run on another thread and outside any fiber. Throws Cancelled if the caller is cancelled before
/// the function starts; once started, it is waited for. Throws std::system_error if no thread can be had.
template <class Function>
detail::ResultOf<Function> blocking(Function&& function) {
    detail::Kept<detail::ResultOf<Function>> result;
    detail::run_blocking([&] { result.fill(std::forward<Function>(function)); });
    return result.take();
}

}  // namespace weft
