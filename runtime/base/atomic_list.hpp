#pragma once

#include <weft/detail/atomic.hpp>

namespace weft::detail {

/// A lock-free first-in, all-out list: any thread pushes one item, and a consumer takes them all. Nothing is ever
/// popped singly, so there is no ABA problem.
template <class T, T* T::* Next>
class AtomicList {
public:
    /// Sequentially consistent, as is empty, so that a producer and a consumer on its way to sleep cannot both miss
    /// the other.
    void push(T& item) noexcept {
        T* newest = newest_.load(relaxed);
        do {
            item.*Next = newest;
        } while (!newest_.compare_exchange(newest, &item, seq_cst));
    }

    bool empty() const noexcept { return newest_.load(seq_cst) == nullptr; }
    bool looks_empty() const noexcept { return newest_.load(relaxed) == nullptr; }

    /// Takes every item and visits them in arrival order. `visit` may push its item again.
    template <class Visit>
    void consume_all(Visit visit) noexcept {
        T* oldest = nullptr;
        for (T* item = newest_.exchange(nullptr, acquire); item != nullptr;) {
            T* const older = item->*Next;
            item->*Next = oldest;
            oldest = item;
            item = older;
        }
        while (oldest != nullptr) {
            T& item = *oldest;
            oldest = item.*Next;
            visit(item);
        }
    }

private:
    Atomic<T*> newest_;
};

}  // namespace weft::detail
