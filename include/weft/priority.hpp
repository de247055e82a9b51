#pragma once

#include <cstddef>
#include <cstdint>

namespace weft {

/// Which of a scheduler's ready fibers runs first. It never interrupts a running fiber.
enum class Priority : std::uint8_t { lowest, low, normal, high, highest };

inline constexpr std::size_t priority_levels = 5;

}  // namespace weft
