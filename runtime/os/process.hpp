#pragma once

#include <string_view>

namespace weft::os {

/// Calls the hooks around every later fork. Any may be null.
void on_fork(void (*before)(), void (*in_parent)(), void (*in_child)());

/// Writes to standard error. Safe in a signal handler.
void write_error(std::string_view text) noexcept;

[[noreturn]] void abort_with(std::string_view message) noexcept;

}  // namespace weft::os
