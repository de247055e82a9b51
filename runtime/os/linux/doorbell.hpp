#pragma once

#include <sys/eventfd.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cstdint>

#include "os/descriptor.hpp"
#include "os/linux/system_call.hpp"

namespace weft::os {

/// Empty if refused.
inline Descriptor make_doorbell() noexcept {
    return Descriptor(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK));
}

inline void ring(NativeHandle doorbell) noexcept {
    const KeepErrno keep;
    const std::uint64_t one = 1;
    syscall(SYS_write, doorbell, &one, sizeof one);
}

}  // namespace weft::os
