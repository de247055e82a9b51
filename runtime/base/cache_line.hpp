#pragma once

#include <cstddef>

namespace weft::detail {

inline constexpr std::size_t cache_line = 64;

}  // namespace weft::detail
