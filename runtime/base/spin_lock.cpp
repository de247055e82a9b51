#include <weft/detail/spin_lock.hpp>

#include "base/backoff.hpp"

namespace weft::detail {

void SpinLock::spin_until_free() const noexcept {
    // Acquire, for await_holder: the holder's last use comes before the memory's reuse.
    Backoff backoff;
    do {
        backoff.pause();
    } while (held_.load(acquire));
}

}  // namespace weft::detail
