#pragma once

#include <cstdint>
#include <memory>
#include <new>
#include <utility>

#include "base/handle.hpp"
#include "base/slot_directory.hpp"

namespace weft::detail {

/// Holds values in place and names each by a handle that is never issued again: a slot that has used up its
/// generations is retired. Resolution takes no lock and is safe against a concurrent erase.
template <class T>
class HandleTable {
public:
    /// Keeps a value alive, even once it is erased.
    class Ref {
    public:
        Ref() noexcept = default;
        Ref(Ref&& other) noexcept : table_(other.table_), slot_(std::exchange(other.slot_, nullptr)) {}
        Ref& operator=(Ref&&) = delete;

        ~Ref() {
            if (slot_ != nullptr) {
                table_->let_go(*slot_, 1, nullptr);
            }
        }

        explicit operator bool() const noexcept { return slot_ != nullptr; }
        T& operator*() const noexcept { return value_of(*slot_); }
        T* operator->() const noexcept { return &**this; }

    private:
        friend HandleTable;

        Ref(HandleTable& table, Slot& slot) noexcept : table_(&table), slot_(&slot) {}

        HandleTable* table_ = nullptr;
        Slot* slot_ = nullptr;
    };

    constexpr explicit HandleTable(HandleSet set, std::uint32_t limit = SlotDirectory::most_slots) noexcept
        : set_(set), directory_(sizeof(T), limit) {
        static_assert(alignof(T) <= alignof(Slot));
    }

    ~HandleTable() {
        for_each([this](T& value) { erase(value); });
    }

    HandleTable(const HandleTable&) = delete;
    HandleTable& operator=(const HandleTable&) = delete;

    /// `cache` belongs to the calling thread, or is null.
    template <class... Arguments>
    T& emplace(SlotCache* cache, Arguments&&... arguments) {
        Slot& slot = directory_.take(cache);
        try {
            ::new (slot.value()) T(std::forward<Arguments>(arguments)...);
        } catch (...) {
            directory_.give_back(slot, cache);
            throw;
        }
        // Release: a resolver that sees the slot live sees the value.
        slot.state.store(slot.state.load(relaxed) + one_generation + live, release);
        return value_of(slot);
    }

    /// Once for each value. It is destroyed now, or with its last Ref.
    void erase(T& value, SlotCache* cache = nullptr) noexcept { let_go(Slot::of(&value), live, cache); }

    Handle handle_of(const T& value) const noexcept {
        const Slot& slot = Slot::of(&value);
        return HandleParts{.set = set_, .generation = generation_of(slot.state.load(relaxed)), .index = slot.index}
            .join();
    }

    /// Empty for a stale or invented handle, or one of another set.
    Ref resolve(Handle handle) noexcept {
        const HandleParts parts = HandleParts::of(handle);
        Slot* const slot = parts.set == set_ ? directory_.find(parts.index) : nullptr;
        return slot != nullptr ? retain(*slot, parts.generation) : Ref();
    }

    /// Visits at least every value that is in the table throughout.
    template <class Visit>
    void for_each(Visit visit) {
        for (std::uint32_t index = 0; Slot* const slot = directory_.find(index); ++index) {
            if (const Ref ref = retain(*slot, generation_of(slot->state.load(relaxed)))) {
                visit(*ref);
            }
        }
    }

    SlotDirectory& directory() noexcept { return directory_; }

private:
    static constexpr std::uint64_t live = std::uint64_t{1} << 31U;
    static constexpr std::uint64_t one_generation = std::uint64_t{1} << 32U;

    static std::uint32_t generation_of(std::uint64_t state) noexcept {
        return static_cast<std::uint32_t>(state / one_generation);
    }

    static T& value_of(Slot& slot) noexcept { return *std::launder(static_cast<T*>(slot.value())); }

    Ref retain(Slot& slot, std::uint32_t generation) noexcept {
        std::uint64_t state = slot.state.load(relaxed);
        while ((state & live) != 0 && generation_of(state) == generation) {
            if (slot.state.compare_exchange(state, state + 1, acquire)) {
                return Ref(*this, slot);
            }
        }
        return Ref();
    }

    void let_go(Slot& slot, std::uint64_t share, SlotCache* cache) noexcept {
        // Both ways: every holder's use comes before the destruction by the last.
        const std::uint64_t state = slot.state.fetch_sub(share, acq_rel) - share;
        if (state % one_generation == 0) {
            std::destroy_at(&value_of(slot));
            if (generation_of(state) != HandleParts::last_generation) {
                directory_.give_back(slot, cache);
            }
        }
    }

    HandleSet set_;
    SlotDirectory directory_;
};

}  // namespace weft::detail
