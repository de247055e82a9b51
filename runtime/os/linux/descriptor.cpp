#include "os/descriptor.hpp"

#include <poll.h>
#include <unistd.h>

#include <array>

#include "os/linux/doorbell.hpp"
#include "os/linux/system_call.hpp"

namespace weft::os {

void Descriptor::close() noexcept {
    if (*this) {
        const KeepErrno keep;
        ::close(std::exchange(handle_, none));  // Linux frees the number even when close reports an error
    }
}

ThreadPoll::ThreadPoll() noexcept : doorbell_(make_doorbell()) {}

void ThreadPoll::wait(NativeHandle handle, Direction direction, Deadline deadline) const noexcept {
    if (!doorbell_) {
        // Out of descriptors, so nobody can interrupt us: come back soon and look.
        deadline = std::min(deadline, Deadline(std::chrono::milliseconds(10)));
    }
    const auto wanted = static_cast<short>(direction == Direction::read ? POLLIN : POLLOUT);
    std::array<pollfd, 2> watched{{{handle, wanted, 0}, {doorbell_.get(), POLLIN, 0}}};
    ppoll(watched.data(), watched.size(), TimeLeft(deadline).get(), nullptr);
}

void ThreadPoll::interrupt() const noexcept {
    if (doorbell_) {
        ring(doorbell_.get());
    }
}

}  // namespace weft::os
