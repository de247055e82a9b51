#include <weft/readiness.hpp>

#include "base/fail.hpp"
#include "io/pollable.hpp"
#include "os/descriptor.hpp"

namespace weft {

using detail::Pollable;

namespace {

/// The owner may close its descriptor without a word, so what gets registered is a duplicate, for this wait alone.
class Duplicate : IoObject {
public:
    Duplicate(NativeHandle original, const char* what)
        : IoObject(Pollable::adopt(os::duplicate(original), Pollable::Kind::other, what)), original_(original) {}

    void wait(os::Direction direction, const char* what, Deadline deadline) const {
        Pollable::get(id())->retry(direction, what, deadline, [&](NativeHandle copy) {
            const os::Result result = os::check_ready(copy, direction);
            // Told that it was ready, the caller would go on to use whatever has the number now.
            return os::is_duplicate_of(copy, original_) ? result : os::Result::failure(std::errc::bad_file_descriptor);
        });
    }

private:
    NativeHandle original_;
};

void wait_ready(NativeHandle handle, os::Direction direction, const char* what, Deadline deadline) {
    detail::checkpoint(Pollable::cost_of_system_call);
    // Regular files end here: they cannot be registered, and closing a duplicate would drop the owner's locks.
    if (const os::Result result = os::check_ready(handle, direction); result.would_block()) {
        if (deadline.has_passed()) {
            throw TimedOut(what);
        }
        Duplicate(handle, what).wait(direction, what, deadline);
    } else if (result.failed()) {
        detail::fail(result.error(), what);
    }
}

}  // namespace

void wait_readable(NativeHandle handle, Deadline deadline) {
    wait_ready(handle, os::Direction::read, "wait_readable", deadline);
}

void wait_writable(NativeHandle handle, Deadline deadline) {
    wait_ready(handle, os::Direction::write, "wait_writable", deadline);
}

}  // namespace weft
