#include "base/branch_leases.hpp"

#include <algorithm>
#include <array>
#include <bitset>
#include <mutex>
#include <stdexcept>

#include <fmt/core.h>

#include "base/fork_lock.hpp"

namespace weft::detail {

namespace {

constexpr auto first_set = static_cast<std::size_t>(HandleSet::first_leased);
constexpr std::size_t set_count = (std::size_t{1} << HandleParts::set_bits) - first_set;
constexpr std::size_t branches_per_set = std::size_t{1} << HandleParts::branch_bits;

/// A branch that has spent more is not leased again, as its slots would retire too soon.
constexpr std::uint32_t worn_out = HandleParts::last_generation / 2;

struct SharedSet {
    std::bitset<branches_per_set> taken;
    std::array<std::uint32_t, branches_per_set> spent_generations{};
};

constinit std::array<SharedSet, set_count> sets;
/// Kept apart, so that choosing a set touches no other set's pages.
constinit std::array<std::size_t, set_count> taken_counts{};

SpinLock& sets_lock() noexcept {
    static constinit SpinLock lock;
    return lock;
}

}  // namespace

BranchLease lease_branch(std::optional<HandleSet> set) {
    hold_across_forks<sets_lock>();
    const std::lock_guard guard(sets_lock());
    const std::size_t chosen =
        set ? static_cast<std::size_t>(*set) - first_set
            : static_cast<std::size_t>(std::ranges::min_element(taken_counts) - taken_counts.begin());
    if (taken_counts[chosen] == branches_per_set) {
        throw std::length_error(
            set ? "weft: the handle table and those that share its set have used all of that set's handles"
                : fmt::format("weft: there can be at most {} handle tables at once", set_count * branches_per_set));
    }
    SharedSet& shared = sets[chosen];
    std::uint32_t number = 0;
    while (shared.taken[number]) {
        ++number;
    }
    shared.taken[number] = true;
    ++taken_counts[chosen];
    return {.set = static_cast<HandleSet>(first_set + chosen),
            .number = number,
            .spent_generations = shared.spent_generations[number]};
}

void return_branch(const BranchLease& lease) noexcept {
    const std::size_t chosen = static_cast<std::size_t>(lease.set) - first_set;
    const std::lock_guard guard(sets_lock());
    std::uint32_t& spent = sets[chosen].spent_generations[lease.number];
    spent = std::max(spent, lease.spent_generations);
    if (spent <= worn_out) {
        sets[chosen].taken[lease.number] = false;
        --taken_counts[chosen];
    }
}

}  // namespace weft::detail
