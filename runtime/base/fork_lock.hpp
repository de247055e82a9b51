#pragma once

#include <mutex>

#include <weft/detail/spin_lock.hpp>

#include "os/process.hpp"

namespace weft::detail {

/// From the first call on, the lock is held across every fork, so that the child inherits what it guards whole.
template <SpinLock& (*Lock)()>
void hold_across_forks() {
    static std::once_flag once;
    std::call_once(once, [] {
        const auto unlock = [] { Lock().unlock(); };
        os::on_fork([] { Lock().lock(); }, unlock, unlock);
    });
}

}  // namespace weft::detail
