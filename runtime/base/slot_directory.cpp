#include "base/slot_directory.hpp"

#include <algorithm>
#include <mutex>
#include <new>
#include <stdexcept>
#include <utility>

#include <fmt/core.h>

#include "base/cache_line.hpp"

namespace weft::detail {

SlotDirectory::~SlotDirectory() {
    for (const Branch* branch : root_) {
        if (branch != nullptr) {
            for (std::byte* leaf : *branch) {
                ::operator delete(leaf, std::align_val_t{cache_line});
            }
            delete branch;
        }
    }
}

Slot& SlotDirectory::refill_and_take(SlotCache* cache) {
    if (cache != nullptr && cache->spare_ != nullptr) {
        cache->current_ = std::exchange(cache->spare_, nullptr);
        cache->size_ = leaf_size;
        return pop(*cache);
    }
    const std::lock_guard guard(lock_);
    SlotCache& source = cache != nullptr ? *cache : shared_cache_;
    if (source.current_ == nullptr) {
        refill(source);
    }
    return pop(source);
}

void SlotDirectory::spill_and_give_back(Slot& slot, SlotCache* cache) noexcept {
    if (cache == nullptr) {
        const std::lock_guard guard(lock_);
        if (shared_cache_.size_ == leaf_size) {
            store_batch(std::exchange(shared_cache_.current_, nullptr), std::exchange(shared_cache_.size_, 0));
        }
        push(shared_cache_, slot);
        return;
    }
    if (Slot* const surplus = std::exchange(cache->spare_, std::exchange(cache->current_, nullptr))) {
        const std::lock_guard guard(lock_);
        store_batch(surplus, leaf_size);
    }
    cache->size_ = 0;
    push(*cache, slot);
}

void SlotDirectory::drain(SlotCache& cache) noexcept {
    const std::lock_guard guard(lock_);
    store_batch(cache.current_, cache.size_);
    store_batch(cache.spare_, leaf_size);
    cache = {};
}

void SlotDirectory::store_batch(Slot* batch, std::uint32_t size) noexcept {
    if (batch != nullptr) {
        SlotCache::links(*batch).next_batch = std::exchange(batches_, batch);
        SlotCache::links(*batch).batch_size = size;
    }
}

void SlotDirectory::refill(SlotCache& cache) {
    if (batches_ == nullptr) {
        add_leaf(cache);
        return;
    }
    const SlotCache::Links& links = SlotCache::links(*batches_);
    cache.size_ = links.batch_size;
    cache.current_ = std::exchange(batches_, links.next_batch);
}

void SlotDirectory::add_leaf(SlotCache& cache) {
    const std::uint32_t first = capacity_.load(relaxed);
    if (first == limit_) {
        throw std::length_error(fmt::format("weft: all {} handles of the table are in use", limit_));
    }
    Branch*& branch = root_[first / leaf_size / branch_size];
    if (branch == nullptr) {
        branch = new Branch{};
    }
    (*branch)[first / leaf_size % branch_size] =
        static_cast<std::byte*>(::operator new(leaf_size * stride_, std::align_val_t{cache_line}));

    const std::uint32_t end = std::min(first + leaf_size, limit_);
    for (std::uint32_t index = end; index-- > first;) {
        push(cache, *::new (&at(index)) Slot{.state = {}, .index = index});
    }
    capacity_.store(end, release);
}

}  // namespace weft::detail
