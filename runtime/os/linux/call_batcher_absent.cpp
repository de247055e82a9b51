// Takes the place of call_batcher.cpp in a build without liburing.

#include "base/fail.hpp"
#include "os/call_batcher.hpp"

namespace weft::os {

class CallBatcher::Ring {};

CallBatcher::CallBatcher() {
    detail::fail(std::errc::not_supported, "this build has no io_uring support (liburing)");
}

CallBatcher::~CallBatcher() = default;

// NOLINTNEXTLINE(readability-convert-member-functions-to-static): the other build needs the object
void CallBatcher::run(std::span<Transfer* const> transfers) noexcept {
    for (Transfer* transfer : transfers) {
        transfer->result = perform(*transfer);
    }
}

}  // namespace weft::os
