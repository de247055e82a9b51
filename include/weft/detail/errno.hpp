#pragma once

#include <cerrno>

namespace weft::detail {

int* errno_address() noexcept;

}  // namespace weft::detail

// The C library declares errno's address constant, so an optimiser keeps it across a wait, after which the fiber
// may be on another thread. This errno is the same variable, looked up each time.
#undef errno
#define errno (*::weft::detail::errno_address())
