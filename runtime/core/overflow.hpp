#pragma once

#include "os/faults.hpp"

namespace weft::detail {

/// If the fault is the running fiber overflowing its stack, says so on standard error. Safe in a signal handler.
void report_overflow(const os::Fault& fault) noexcept;

}  // namespace weft::detail
