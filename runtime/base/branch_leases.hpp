#pragma once

#include <cstdint>
#include <optional>

#include <weft/detail/handle_parts.hpp>

// A handle has room for 64 sets, and a program may want far more tables. So a table does not own its set: it leases
// branches, the values of the top-level index, and no two tables hold the same one. A branch remembers how many
// generations its past holders spent, so a handle of a table long destroyed never names anything again.

namespace weft::detail {

struct BranchLease {
    HandleSet set;
    std::uint32_t number;
    std::uint32_t spent_generations;
};

/// From `set`, or else from the set with the most left. Throws std::length_error if there is none.
BranchLease lease_branch(std::optional<HandleSet> set);
void return_branch(const BranchLease& lease) noexcept;

}  // namespace weft::detail
