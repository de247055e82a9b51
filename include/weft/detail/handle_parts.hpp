#pragma once

#include <cstdint>

#include <weft/handle.hpp>

namespace weft::detail {

/// Each of weft's own tables has a set to itself. The rest, from `first_leased` on, are for weft::HandleTable.
enum class HandleSet : std::uint8_t { fibers, descriptors, contexts, objects, first_leased };

/// From the top: 6 bits of set, 30 of generation, then an index for each of three table levels (10, 10 and 8 bits).
/// Generations start at 1, so `Handle{}` names nothing.
struct HandleParts {
    static constexpr unsigned set_bits = 6;
    static constexpr unsigned leaf_bits = 8;
    static constexpr unsigned branch_bits = 10;
    static constexpr unsigned index_bits = leaf_bits + (2 * branch_bits);
    static constexpr unsigned generation_bits = 30;
    static constexpr std::uint32_t last_generation = (1U << generation_bits) - 1;

    HandleSet set;
    std::uint32_t generation;
    std::uint32_t index;

    static constexpr HandleParts of(Handle handle) noexcept {
        const auto bits = static_cast<std::uint64_t>(handle);
        return {.set = static_cast<HandleSet>(bits >> (index_bits + generation_bits)),
                .generation = static_cast<std::uint32_t>(bits >> index_bits) & last_generation,
                .index = static_cast<std::uint32_t>(bits) & ((1U << index_bits) - 1)};
    }

    constexpr Handle join() const noexcept {
        return Handle{(static_cast<std::uint64_t>(set) << (index_bits + generation_bits)) |
                      (std::uint64_t{generation} << index_bits) | index};
    }
};

}  // namespace weft::detail
