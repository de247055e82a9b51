#pragma once

#include <weft/detail/atomic.hpp>

namespace weft::detail {

/// Guards a few instructions. Its holder never parks.
class SpinLock {
public:
    void lock() noexcept {
        while (!try_lock()) [[unlikely]] {
            spin_until_free();
        }
    }

    bool try_lock() noexcept { return !held_.exchange(true, acquire); }
    void unlock() noexcept { held_.store(false, release); }

    /// Returns once the present holder, if any, has let go, so that the lock's memory may be reused.
    void await_holder() const noexcept {
        if (held_.load(acquire)) [[unlikely]] {
            spin_until_free();
        }
    }

private:
    void spin_until_free() const noexcept;

    Atomic<bool> held_;
};

}  // namespace weft::detail
