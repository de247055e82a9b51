#include "core/stack_pool.hpp"

#include <algorithm>

#include "os/memory.hpp"

namespace weft::detail {

StackPool::~StackPool() {
    while (trim_one_slab()) {
    }
    for (Shelf& shelf : shelves_) {
        mark_for_trim(std::exchange(shelf.warm, {}));
        while (trim_one_slab()) {
        }
        while (const StackSlab* never_carved = shelf.slabs.pop_front()) {
            delete never_carved;
        }
    }
}

StackList StackPool::take(StackClass size, std::size_t most) {
    const std::lock_guard guard(mutex_);
    Shelf& shelf = shelves_[size.index()];
    StackList taken;
    taken.take_from(shelf.warm, most);
    shelf.fewest_warm = std::min(shelf.fewest_warm, shelf.warm.size());
    if (taken.empty()) {
        if (shelf.slabs.empty()) {
            shelf.slabs.push_back(*new StackSlab(size));
        }
        StackSlab& slab = *shelf.slabs.front();
        taken.push(slab.take_cold());
        if (!slab.has_cold()) {
            shelf.slabs.remove(slab);
        }
    }
    return taken;
}

void StackPool::give_back(StackList stacks) noexcept {
    const std::lock_guard guard(mutex_);
    while (Stack* stack = stacks.pop()) {
        shelves_[stack->slab->stack_class().index()].warm.push(*stack);
    }
}

bool StackPool::has_warm_stacks() noexcept {
    const std::lock_guard guard(mutex_);
    return std::ranges::any_of(shelves_, [](const Shelf& shelf) { return !shelf.warm.empty(); });
}

void StackPool::begin_trim() noexcept {
    constexpr std::size_t most_per_lock = 1024;
    for (Shelf& shelf : shelves_) {
        for (bool more = true; more;) {
            StackList unused;
            {
                const std::lock_guard guard(mutex_);
                unused.take_from(shelf.warm, std::min(shelf.fewest_warm, most_per_lock));
                more = shelf.fewest_warm > unused.size();
                shelf.fewest_warm = more ? shelf.fewest_warm - unused.size() : shelf.warm.size();
            }
            mark_for_trim(unused);
        }
    }
}

void StackPool::mark_for_trim(StackList stacks) noexcept {
    while (Stack* stack = stacks.pop()) {
        StackSlab& slab = *stack->slab;
        (std::exchange(slab.queued_for_trim, true) ? slab.trimming : trim_queue_).push(*stack);
    }
}

bool StackPool::trim_one_slab() noexcept {
    Stack* const first = trim_queue_.pop();
    if (first == nullptr) {
        return false;
    }
    StackSlab& slab = *first->slab;
    slab.queued_for_trim = false;
    StackList stacks = std::exchange(slab.trimming, {});
    stacks.push(*first);
    Shelf& shelf = shelves_[slab.stack_class().index()];

    std::unique_lock guard(mutex_);
    if (slab.lent() == stacks.size()) {
        if (slab.has_cold()) {
            shelf.slabs.remove(slab);
        }
        guard.unlock();
        delete &slab;  // unmapping frees the page tables too
        return true;
    }
    guard.unlock();

    StackList cold;
    while (Stack* stack = stacks.pop()) {
        os::discard_pages(stack->memory());
        cold.push(*stack);
    }
    guard.lock();
    if (!slab.has_cold()) {
        shelf.slabs.push_back(slab);
    }
    slab.add_cold(cold);
    return true;
}

}  // namespace weft::detail
