#pragma once

#include <cstddef>
#include <cstdint>
#include <mutex>
#include <utility>

#include <weft/detail/wait_list.hpp>

// The untyped half of OrderedQueue: a ring of cells with a lock at each end, so that the ends share only the cells.
//
// Whoever must wait first says so under both locks, so the other end learns of it without an atomic operation: a
// producer sets a flag, and a consumer marks the cell that it waits for. A seat is filled with no lock at all, by a
// compare-and-swap that fails on a marked cell; that is filled under the front lock instead.
//
// Only one waiter of an end is on its way at a time. Everyone who leaves an end relays: it wakes the next waiter if
// that could go on, and otherwise leaves the end watched.
//
// A front lock may be held while taking a back lock, of any queue, and never the other way round.

namespace weft::detail {

enum class SeatContent : std::uint8_t { nothing, value, exception, skipped };

/// The base of a cell. The content follows it.
struct SeatCell {
    using State = std::uint32_t;

    static constexpr State content_bits = 3;
    /// Flips each time the cell is vacated.
    static constexpr State lap_bit = 4;
    static constexpr State watched = 8;

    /// Acquire: pairs with the releases that fill a cell.
    SeatContent content() const noexcept { return static_cast<SeatContent>(state.load(acquire) & content_bits); }

    Atomic<State> state;
};

class SeatRing {
public:
    struct Position {
        SeatCell* cell;
        SeatCell::State lap;

        friend bool operator==(const Position&, const Position&) = default;
    };

    /// Each on a cache line of its own. The lock guards the rest.
    struct alignas(64) End {
        SpinLock lock;
        bool has_waiter_on_its_way = false;
        Position next{};
        WaitList waiters;
    };

    /// Holds an end's lock, and relays before it lets go.
    class [[nodiscard]] Turn {
    public:
        Turn(SeatRing& ring, End& end, Wakeups& wakeups) noexcept : ring_(ring), end_(&end), wakeups_(wakeups) {
            end.lock.lock();
        }

        ~Turn() { leave(); }
        Turn(const Turn&) = delete;
        Turn& operator=(const Turn&) = delete;

        void leave() noexcept {
            if (end_ != nullptr) {
                ring_.relay(*end_, wakeups_);
                std::exchange(end_, nullptr)->lock.unlock();
            }
        }

        /// Returns, with the lock again, once the end may have become ready. The wakeups must be empty. Throws
        /// Cancelled and TimedOut.
        void wait(const char* operation, Deadline deadline);

    private:
        SeatRing& ring_;
        End* end_;
        Wakeups& wakeups_;
    };

    /// Throws std::invalid_argument for a capacity out of range.
    static std::size_t checked(std::size_t capacity);

    SeatRing(SeatCell& first, std::size_t stride, std::size_t capacity) noexcept;
    ~SeatRing();
    SeatRing(const SeatRing&) = delete;
    SeatRing& operator=(const SeatRing&) = delete;

    // With no lock.

    /// Gives a reserved cell its value or exception. The ring may be gone once a consumer has seen it.
    void fill(SeatCell& cell, SeatContent content) noexcept {
        if (!settle(cell, content)) [[unlikely]] {
            fill_under_lock(cell, content);
        }
    }

    void skip(SeatCell& cell) noexcept { fill_under_lock(cell, SeatContent::skipped); }
    void close() noexcept;

    /// Has everyone who waits for room look again.
    void stir_back() noexcept;

    // With either lock.

    bool is_closed() const noexcept { return closed_; }

    // With the back lock.

    /// Acquire: pairs with the release in vacate_front.
    bool has_room() const noexcept {
        return (back.next.cell->state.load(acquire) & SeatCell::lap_bit) == back.next.lap;
    }

    SeatCell& reserve() noexcept {
        SeatCell& cell = *back.next.cell;
        advance(back.next);
        return cell;
    }

    /// Once a value has been constructed in the next cell. It may end the turn.
    void push_back(Turn& turn) noexcept {
        SeatCell& cell = reserve();
        if (const SeatCell::State state = cell.state.load(relaxed); (state & SeatCell::watched) == 0) [[likely]] {
            cell.state.store(state | static_cast<SeatCell::State>(SeatContent::value), release);
        } else {
            turn.leave();
            fill_under_lock(cell, SeatContent::value);
        }
    }

    // With the front lock. The front cell is never a skipped one.

    bool is_drained() const noexcept { return closed_ && front.next == end_; }

    /// Once the front cell's content has been destroyed.
    void pop_front(Wakeups& wakeups) noexcept {
        do {
            vacate_front(wakeups);
        } while (front.next.cell->content() == SeatContent::skipped);
    }

    End front;
    End back;

private:
    static bool settle(SeatCell& cell, SeatContent content) noexcept {
        SeatCell::State state = cell.state.load(relaxed);
        while ((state & SeatCell::watched) == 0) {
            if (cell.state.compare_exchange(state, state | static_cast<SeatCell::State>(content), release)) {
                return true;
            }
        }
        return false;
    }

    void vacate_front(Wakeups& wakeups) noexcept {
        front.next.cell->state.store(front.next.lap ^ SeatCell::lap_bit, release);
        advance(front.next);
        if (back_is_watched_) [[unlikely]] {
            announce_room(wakeups);
        }
    }

    void advance(Position& position) const noexcept {
        if (position.cell == last_) {
            position = {.cell = first_, .lap = position.lap ^ SeatCell::lap_bit};
        } else {
            position.cell = reinterpret_cast<SeatCell*>(reinterpret_cast<std::byte*>(position.cell) + stride_);
        }
    }

    void relay(End& end, Wakeups& wakeups) noexcept {
        if (!end.waiters.empty() && !end.has_waiter_on_its_way) [[unlikely]] {
            wake_or_watch(end, wakeups);
        }
    }

    void wake_or_watch(End& end, Wakeups& wakeups) noexcept;
    bool watch_front() noexcept;
    bool watch_back() noexcept;
    void fill_under_lock(SeatCell& cell, SeatContent content) noexcept;
    void announce_room(Wakeups& wakeups) noexcept;

    SeatCell* const first_;
    SeatCell* const last_;
    const std::size_t stride_;

    // Written under both locks.
    bool closed_ = false;
    /// Set whenever the back has waiters.
    bool back_is_watched_ = false;
    Position end_{};
};

}  // namespace weft::detail
