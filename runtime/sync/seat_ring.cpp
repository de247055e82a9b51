#include <weft/detail/seat_ring.hpp>

#include <stdexcept>

#include <fmt/core.h>

#include <weft/errors.hpp>

namespace weft::detail {

namespace {

constexpr std::size_t most_seats = std::size_t{1} << 30U;

struct SeatWaiter : WaitNode {
    bool is_on_its_way = false;
};

}  // namespace

std::size_t SeatRing::checked(std::size_t capacity) {
    if (capacity == 0 || capacity > most_seats) {
        throw std::invalid_argument(
            fmt::format("weft: an ordered queue's capacity is {}; it must be from 1 to {}", capacity, most_seats));
    }
    return capacity;
}

SeatRing::SeatRing(SeatCell& first, std::size_t stride, std::size_t capacity) noexcept
    : first_(&first),
      last_(reinterpret_cast<SeatCell*>(reinterpret_cast<std::byte*>(&first) + (stride * (capacity - 1)))),
      stride_(stride) {
    front.next = back.next = {.cell = first_, .lap = 0};
}

SeatRing::~SeatRing() {
    front.lock.await_holder();
    back.lock.await_holder();
}

void SeatRing::Turn::wait(const char* operation, Deadline deadline) {
    End& end = *end_;
    if (!(&end == &ring_.front ? ring_.watch_front() : ring_.watch_back())) {
        return;
    }
    SeatWaiter self;
    const WaitState outcome = end.waiters.wait(end.lock, self, operation, Cancellable::yes, deadline);
    end.lock.lock();
    if (self.is_on_its_way) {
        end.has_waiter_on_its_way = false;
    }
    if (!was_woken(outcome)) {
        throw TimedOut(operation);
    }
}

/// With the front lock. False if there is no need to wait.
bool SeatRing::watch_front() noexcept {
    Atomic<SeatCell::State>& cell = front.next.cell->state;
    // Relaxed: whoever fills the cell sees the mark and takes our lock.
    SeatCell::State state = cell.load(relaxed);
    if (is_drained() || (state & SeatCell::content_bits) != 0) {
        return false;
    }
    if ((state & SeatCell::watched) != 0) {
        return true;
    }
    const std::lock_guard no_push(back.lock);
    return cell.compare_exchange(state, state | SeatCell::watched, relaxed);
}

/// With the back lock. False if there is no need to wait, or if the lock had to be released and so there may not be.
bool SeatRing::watch_back() noexcept {
    if (closed_ || has_room()) {
        return false;
    }
    if (back_is_watched_) {
        return true;
    }
    back.lock.unlock();
    const std::lock_guard no_pop(front.lock);
    back.lock.lock();
    back_is_watched_ = true;
    return false;
}

void SeatRing::wake_or_watch(End& end, Wakeups& wakeups) noexcept {
    if (&end == &front ? watch_front() : !closed_ && !has_room()) {
        return;
    }
    if (auto* const waiter = static_cast<SeatWaiter*>(end.waiters.claim_one())) {
        waiter->is_on_its_way = end.has_waiter_on_its_way = true;
        wakeups.add(*waiter);
    }
}

void SeatRing::fill_under_lock(SeatCell& cell, SeatContent content) noexcept {
    Wakeups wakeups;
    const Turn turn(*this, front, wakeups);
    cell.state.fetch_or(static_cast<SeatCell::State>(content), relaxed);  // only the lock's holders read the content
    if (front.next.cell->content() == SeatContent::skipped) {
        pop_front(wakeups);
    }
}

void SeatRing::announce_room(Wakeups& wakeups) noexcept {
    const std::lock_guard guard(back.lock);
    relay(back, wakeups);
    back_is_watched_ = !back.waiters.empty();
}

void SeatRing::close() noexcept {
    Wakeups wakeups;
    const std::lock_guard front_guard(front.lock);
    const std::lock_guard back_guard(back.lock);
    if (!closed_) {
        closed_ = true;
        end_ = back.next;
    }
    front.waiters.claim_all(wakeups);
    back.waiters.claim_all(wakeups);
}

void SeatRing::stir_back() noexcept {
    Wakeups wakeups;
    const std::lock_guard guard(back.lock);
    back.waiters.claim_all(wakeups);
}

}  // namespace weft::detail
