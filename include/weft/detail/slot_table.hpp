#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <new>
#include <utility>

#include <weft/detail/handle_parts.hpp>
#include <weft/detail/slot_directory.hpp>

namespace weft::detail {

/// Keeps a value of a table alive, even once it is erased.
template <class Table, class T>
class SlotRef {
public:
    SlotRef() noexcept = default;
    /// Takes over a share from `retain`. Empty if `value` is null.
    SlotRef(Table& table, T* value) noexcept : table_(&table), value_(value) {}
    SlotRef(SlotRef&& other) noexcept : table_(other.table_), value_(std::exchange(other.value_, nullptr)) {}

    SlotRef(const SlotRef& other) noexcept : table_(other.table_), value_(other.value_) {
        if (value_ != nullptr) {
            Slot::of(value_).add_share();
        }
    }

    SlotRef& operator=(SlotRef other) noexcept {
        std::swap(table_, other.table_);
        std::swap(value_, other.value_);
        return *this;
    }

    ~SlotRef() {
        if (value_ != nullptr) {
            table_->let_go(*value_);
        }
    }

    explicit operator bool() const noexcept { return value_ != nullptr; }
    T& operator*() const noexcept { return *value_; }
    T* operator->() const noexcept { return value_; }

private:
    Table* table_ = nullptr;
    T* value_ = nullptr;
};

/// Holds values in place and names each by a handle that is never issued again: a slot that has used up its
/// generations is retired. Resolution takes no lock and is safe against a concurrent erase.
template <class T>
class SlotTable {
public:
    using Ref = SlotRef<SlotTable, T>;

    constexpr explicit SlotTable(HandleSet set, std::uint32_t limit = SlotDirectory::most_slots) noexcept
        : directory_(set, sizeof(T), alignof(T), limit) {}

    /// In a leased set.
    explicit SlotTable(std::size_t limit) : directory_(sizeof(T), alignof(T), limit) {}

    /// Every value must be gone.
    ~SlotTable() = default;
    SlotTable(const SlotTable&) = delete;
    SlotTable& operator=(const SlotTable&) = delete;

    /// `cache` belongs to the calling thread, or is null.
    template <class... Arguments>
    T& emplace(SlotCache* cache, Arguments&&... arguments) {
        T& value = construct(cache, std::forward<Arguments>(arguments)...);
        publish(value);
        return value;
    }

    /// The first half of emplace.
    template <class... Arguments>
    T& construct(SlotCache* cache, Arguments&&... arguments) {
        Slot& slot = directory_.take(cache);
        try {
            return *::new (slot.value()) T(std::forward<Arguments>(arguments)...);
        } catch (...) {
            directory_.give_back(slot, cache);
            throw;
        }
    }

    /// The second half. It does not touch the value once another thread can find, and so erase, it.
    Handle publish(T& value) noexcept {
        Slot& slot = Slot::of(std::addressof(value));
        const std::uint64_t state = slot.state.load(relaxed) + Slot::one_generation + Slot::live;
        slot.state.store(state, release);  // a resolver that sees the slot live sees the value
        return handle_at(slot, state);
    }

    /// Once for each value. It is destroyed now, or with its last Ref.
    void erase(T& value, SlotCache* cache = nullptr) noexcept { let_go(value, Slot::live, cache); }

    /// Erases a value that the caller has retained. Any number may try, and it is true for one.
    static bool revoke(T& value) noexcept {
        // Relaxed: the caller's let_go orders the destruction.
        return (Slot::of(std::addressof(value)).state.fetch_and(~Slot::live, relaxed) & Slot::live) != 0;
    }

    Handle handle_of(const T& value) const noexcept {
        const Slot& slot = Slot::of(std::addressof(value));
        return handle_at(slot, slot.state.load(relaxed));
    }

    /// Empty for a stale or invented handle, or one of another table.
    Ref resolve(Handle handle) noexcept { return Ref(*this, retain(handle)); }

    /// Another Ref to a value that the caller keeps alive.
    Ref share(T& value) noexcept {
        Slot::of(std::addressof(value)).add_share();
        return Ref(*this, std::addressof(value));
    }

    /// Visits at least every value that is in the table throughout.
    template <class Visit>
    void for_each(Visit visit) {
        retain_each([&](T& value) { visit(*Ref(*this, std::addressof(value))); });
    }

    // The same without a Ref: whoever is given a value must let go of it.

    T* retain(Handle handle) noexcept {
        const HandleParts parts = HandleParts::of(handle);
        Slot* const slot = parts.set == directory_.set() ? directory_.find(parts.index) : nullptr;
        // Guessing that nobody else holds it fetches the cache line once, where a load first would fetch it twice.
        return slot != nullptr ? retain(*slot, (parts.generation * Slot::one_generation) + Slot::live) : nullptr;
    }

    template <class Visit>
    void retain_each(Visit visit) {
        directory_.for_each_slot([&](Slot& slot) {
            if (T* const value = retain(slot, slot.state.load(relaxed))) {
                visit(*value);
            }
        });
    }

    /// True if that destroyed the value.
    bool let_go(T& value, std::uint64_t share = 1, SlotCache* cache = nullptr) noexcept {
        Slot& slot = Slot::of(std::addressof(value));
        // Both ways: every holder's use comes before the destruction by the last.
        const std::uint64_t state = slot.state.fetch_sub(share, acq_rel) - share;
        if (state % Slot::one_generation != 0) {
            return false;
        }
        std::destroy_at(std::addressof(value));
        if (Slot::generation_of(state) != HandleParts::last_generation) [[likely]] {
            directory_.give_back(slot, cache);
        } else {
            directory_.retire_one();
        }
        return true;
    }

    SlotDirectory& directory() noexcept { return directory_; }

private:
    Handle handle_at(const Slot& slot, std::uint64_t state) const noexcept {
        return HandleParts{.set = directory_.set(), .generation = Slot::generation_of(state), .index = slot.index}
            .join();
    }

    /// Succeeds while the slot is live in the generation of `state`.
    static T* retain(Slot& slot, std::uint64_t state) noexcept {
        const std::uint32_t generation = Slot::generation_of(state);
        while ((state & Slot::live) != 0 && Slot::generation_of(state) == generation) {
            if (slot.state.compare_exchange(state, state + 1, acquire)) {
                return std::launder(static_cast<T*>(slot.value()));
            }
        }
        return nullptr;
    }

    SlotDirectory directory_;
};

}  // namespace weft::detail
