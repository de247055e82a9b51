#pragma once

#include <array>
#include <utility>

#include <fmt/format.h>

#include "os/process.hpp"

namespace weft::detail {

/// Writes one line to standard error, in one piece and cut to fit. It does not allocate, so it works in a signal
/// handler and when memory has run out.
template <class... Arguments>
// NOLINTNEXTLINE(bugprone-exception-escape): only a bad format throws, and it is checked at compile time
void print_error(fmt::format_string<Arguments...> format, Arguments&&... arguments) noexcept {
    std::array<char, 1024> line{};
    char* end = fmt::format_to_n(line.data(), line.size() - 1, format, std::forward<Arguments>(arguments)...).out;
    *end++ = '\n';
    os::write_error({line.data(), end});
}

}  // namespace weft::detail
