// Readers look up handles at random and read the value: all among the same handles, or each among its own.

#include "harness/measure.hpp"
#include "structures/structures.hpp"

#include <weft/handle_table.hpp>

#include <shared_mutex>
#include <unordered_map>

namespace bench {
namespace {

constexpr std::uint64_t handles_per_reader = 4096;

class Table {
public:
    weft::Handle add(std::uint64_t value) { return table_.emplace(value); }
    std::uint64_t read(weft::Handle handle) const { return *table_.resolve(handle); }

private:
    weft::HandleTable<std::uint64_t> table_;
};

/// It reads under the lock, which is cheaper than handing out a std::shared_ptr.
class LockedMap {
public:
    weft::Handle add(std::uint64_t value) { return map_.emplace(weft::Handle{map_.size()}, value).first->first; }

    std::uint64_t read(weft::Handle handle) const {
        const std::shared_lock guard(mutex_);
        return map_.find(handle)->second;
    }

private:
    alignas(128) mutable std::shared_mutex mutex_;
    alignas(128) std::unordered_map<weft::Handle, std::uint64_t> map_;
};

/// Calls `look_up(position)` for one reader's positions, and sums the results.
template <class LookUp>
std::uint64_t sum_at_random(unsigned reader, std::uint64_t first, std::uint64_t count, LookUp look_up) {
    std::uint64_t sum = 0;
    std::uint64_t random = reader + 1;
    for (std::uint64_t done = 0; done < count; ++done) {
        random = (random * 6364136223846793005U) + 1442695040888963407U;
        sum += look_up(first + ((random >> 32U) % handles_per_reader));
    }
    return sum;
}

template <class Store>
double run_resolving(const Sizes& sizes, std::uint64_t spacing) {
    const std::uint64_t each = sizes.structure_operations;
    Store store;
    std::vector<weft::Handle> handles;
    while (handles.size() < handles_per_reader * structure_threads) {
        handles.push_back(store.add(handles.size()));
    }
    std::uint64_t expected = 0;
    for (unsigned reader = 0; reader < structure_threads; ++reader) {
        expected += sum_at_random(reader, reader * spacing, each, [](std::uint64_t position) { return position; });
    }

    const Stopwatch stopwatch;
    const std::uint64_t total = sum_over_threads(structure_threads, [&](unsigned reader) {
        return sum_at_random(reader, reader * spacing, each,
                             [&](std::uint64_t position) { return store.read(handles[position]); });
    });
    const double figure = stopwatch.nanoseconds_per(each * structure_threads);
    check_result("the sum of the values", total, expected);
    return figure;
}

}  // namespace

double run_resolve_same(const Sizes& sizes) {
    return run_resolving<Table>(sizes, 0);
}

double run_resolve_same_locked(const Sizes& sizes) {
    return run_resolving<LockedMap>(sizes, 0);
}

double run_resolve_apart(const Sizes& sizes) {
    return run_resolving<Table>(sizes, handles_per_reader);
}

double run_resolve_apart_locked(const Sizes& sizes) {
    return run_resolving<LockedMap>(sizes, handles_per_reader);
}

}  // namespace bench
