#pragma once

#include <cstdint>

namespace weft {

/// Names one value of one HandleTable, and never another, for the life of the process. `Handle{}` names none.
enum class Handle : std::uint64_t {};

}  // namespace weft
