#include <weft/detail/spin_lock.hpp>

#include "base/backoff.hpp"

namespace weft::detail {

void SpinLock::spin_until_free() const noexcept {
    // Acquire, for await_holder: the holder's last use comes before the memory's reuse.
    for (Backoff backoff; held_.load(acquire);) {
        backoff.pause();
    }
}

}  // namespace weft::detail
