#include <weft/deadline.hpp>

namespace weft {

bool Deadline::has_passed() const noexcept {
    return !is_never() && when_ <= Clock::now();
}

Clock::time_point Deadline::from_now(Clock::duration timeout) noexcept {
    // The clock's epoch stands for "already passed", which waits recognise without reading the clock.
    if (timeout == Clock::duration::zero() || timeout == Clock::duration::max()) {
        return Clock::time_point(timeout);
    }
    return Clock::now() + timeout;
}

}  // namespace weft
