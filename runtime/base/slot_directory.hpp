#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include <weft/detail/atomic.hpp>
#include <weft/detail/spin_lock.hpp>

#include "base/handle.hpp"

namespace weft::detail {

/// The header of a handle table's entry. The value follows it.
struct alignas(16) Slot {
    /// The generation in the high half; below it a live bit and a count of references.
    Atomic<std::uint64_t> state;
    std::uint32_t index = 0;

    void* value() noexcept { return this + 1; }
    static Slot& of(const void* value) noexcept { return *(static_cast<Slot*>(const_cast<void*>(value)) - 1); }
};

/// Free slots kept by one thread, so that it rarely takes the directory's lock.
class SlotCache {
    friend class SlotDirectory;

    /// What a free slot holds in place of a value.
    struct Links {
        Slot* next;
        Slot* next_batch;
        std::uint32_t batch_size;
    };

    static Links& links(Slot& slot) noexcept { return *static_cast<Links*>(slot.value()); }

    Slot* current_ = nullptr;
    std::uint32_t size_ = 0;
    /// A full batch, so that work hovering at a batch boundary does not go to the directory each time.
    Slot* spare_ = nullptr;
};

/// The untyped storage of a handle table: three levels, of which the lower two are added on demand. None is removed or
/// moved while the directory lives, so find takes no lock.
class SlotDirectory {
public:
    static constexpr std::uint32_t leaf_size = 1U << HandleParts::leaf_bits;
    static constexpr std::uint32_t branch_size = 1U << HandleParts::branch_bits;
    static constexpr std::uint32_t most_slots = 1U << HandleParts::index_bits;

    constexpr SlotDirectory(std::size_t value_size, std::uint32_t limit) noexcept
        : stride_(sizeof(Slot) * (1 + slots_spanning(value_size))), limit_(limit) {}
    ~SlotDirectory();
    SlotDirectory(const SlotDirectory&) = delete;
    SlotDirectory& operator=(const SlotDirectory&) = delete;

    /// Every index below this has a slot. Acquire: pairs with the release that publishes a leaf.
    std::uint32_t capacity() const noexcept { return capacity_.load(acquire); }

    Slot* find(std::uint32_t index) const noexcept { return index < capacity() ? &at(index) : nullptr; }

    /// A null cache means a shared one under the lock. Throws std::bad_alloc, or std::length_error at the limit.
    Slot& take(SlotCache* cache) {
        return cache != nullptr && cache->current_ != nullptr ? pop(*cache) : refill_and_take(cache);
    }

    void give_back(Slot& slot, SlotCache* cache) noexcept {
        if (cache != nullptr && cache->size_ < leaf_size) {
            push(*cache, slot);
        } else {
            spill_and_give_back(slot, cache);
        }
    }

    /// Returns all of a cache's slots, before its thread ends.
    void drain(SlotCache& cache) noexcept;

    /// Held across fork, so that the child inherits whole lists.
    SpinLock& lock() noexcept { return lock_; }

private:
    using Branch = std::array<std::byte*, branch_size>;

    static constexpr std::size_t slots_spanning(std::size_t value_size) noexcept {
        const std::size_t needed = value_size > sizeof(SlotCache::Links) ? value_size : sizeof(SlotCache::Links);
        return (needed + sizeof(Slot) - 1) / sizeof(Slot);
    }

    Slot& at(std::uint32_t index) const noexcept {
        std::byte* const leaf = (*root_[index / leaf_size / branch_size])[index / leaf_size % branch_size];
        return *reinterpret_cast<Slot*>(leaf + (index % leaf_size * stride_));
    }

    static Slot& pop(SlotCache& cache) noexcept {
        Slot& slot = *cache.current_;
        cache.current_ = SlotCache::links(slot).next;
        --cache.size_;
        return slot;
    }

    static void push(SlotCache& cache, Slot& slot) noexcept {
        SlotCache::links(slot).next = cache.current_;
        cache.current_ = &slot;
        ++cache.size_;
    }

    Slot& refill_and_take(SlotCache* cache);
    void spill_and_give_back(Slot& slot, SlotCache* cache) noexcept;
    void refill(SlotCache& cache);
    void add_leaf(SlotCache& cache);
    void store_batch(Slot* batch, std::uint32_t size) noexcept;

    std::size_t stride_;
    std::uint32_t limit_;
    Atomic<std::uint32_t> capacity_;
    std::array<Branch*, branch_size> root_{};

    SpinLock lock_;
    Slot* batches_ = nullptr;
    SlotCache shared_cache_;
};

}  // namespace weft::detail
