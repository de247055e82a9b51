#include "os/descriptor.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>

#include "os/linux/doorbell.hpp"
#include "os/linux/system_call.hpp"

namespace weft::os {

namespace {

// F_DUPFD_QUERY, from Linux 6.10, is missing from older C libraries.
constexpr int query_duplicate = 1027;

pollfd watch_for(NativeHandle handle, Direction direction) noexcept {
    return {.fd = handle, .events = static_cast<short>(direction == Direction::read ? POLLIN : POLLOUT), .revents = 0};
}

}  // namespace

void Descriptor::close() noexcept {
    if (*this) {
        const KeepErrno keep;
        ::close(std::exchange(handle_, none));  // Linux frees the number even when close reports an error
    }
}

Result check_ready(NativeHandle handle, Direction direction) noexcept {
    pollfd watched = watch_for(handle, direction);
    const Result result = attempt([&] { return poll(&watched, 1, 0); });
    if (handle < 0 || (watched.revents & POLLNVAL) != 0) {
        return Result::failure(std::errc::bad_file_descriptor);
    }
    return result.failed() || result.count() != 0 ? result : Result::not_ready();
}

Result duplicate(NativeHandle handle) noexcept {
    return attempt([&] { return fcntl(handle, F_DUPFD_CLOEXEC, STDERR_FILENO + 1); });
}

bool is_duplicate_of(NativeHandle copy, NativeHandle original) noexcept {
    if (const int answer = fcntl(copy, query_duplicate, original); answer >= 0) {
        return answer == 1;
    }
    // Inodes tell sockets and pipes apart, though not eventfds and their kin, which all share one.
    struct stat ours{};
    struct stat theirs{};
    return fstat(copy, &ours) == 0 && fstat(original, &theirs) == 0 && ours.st_dev == theirs.st_dev &&
           ours.st_ino == theirs.st_ino;
}

ThreadPoll::ThreadPoll() noexcept : doorbell_(make_doorbell()) {}

void ThreadPoll::wait(NativeHandle handle, Direction direction, Deadline deadline) const noexcept {
    if (!doorbell_) {
        // Out of descriptors, so nobody can interrupt us: come back soon and look.
        deadline = std::min(deadline, Deadline(std::chrono::milliseconds(10)));
    }
    std::array<pollfd, 2> watched{watch_for(handle, direction), watch_for(doorbell_.get(), Direction::read)};
    ppoll(watched.data(), watched.size(), TimeLeft(deadline).get(), nullptr);
}

void ThreadPoll::interrupt() const noexcept {
    if (doorbell_) {
        ring(doorbell_.get());
    }
}

}  // namespace weft::os
