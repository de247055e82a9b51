// A producer pushes numbers, workers double them, and a consumer counts those that arrive in their place.

#include "harness/measure.hpp"
#include "structures/structures.hpp"

#include <weft/ordered_queue.hpp>
#include <weft/runtime.hpp>

#include <condition_variable>
#include <deque>
#include <mutex>
#include <optional>

namespace bench {
namespace {

constexpr std::size_t capacity = 1024;

/// The usual design: a deque of values and one of flags, under a mutex. It has no bound, so no producer ever waits.
class LockedQueue {
public:
    struct Seat {
        LockedQueue* queue;
        std::uint64_t* value;
        bool* is_filled;

        void fill(std::uint64_t result) const {
            std::unique_lock guard(queue->mutex_);
            *value = result;
            *is_filled = true;
            guard.unlock();
            queue->changed_.notify_one();
        }
    };

    struct Seated {
        std::uint64_t value;
        Seat seat;
    };

    explicit LockedQueue(std::size_t /*capacity*/) {}

    void push(std::uint64_t value) {
        std::unique_lock guard(mutex_);
        values_.push_back(value);
        filled_.push_back(true);
        guard.unlock();
        changed_.notify_one();
    }

    std::optional<std::uint64_t> pop() {
        std::unique_lock guard(mutex_);
        return take(guard);
    }

    std::optional<Seated> pop_reserving(LockedQueue& out) {
        std::unique_lock guard(mutex_);
        const std::optional<std::uint64_t> value = take(guard);
        if (!value) {
            return std::nullopt;
        }
        const std::lock_guard out_guard(out.mutex_);
        return Seated{
            .value = *value,
            .seat = {
                .queue = &out, .value = &out.values_.emplace_back(), .is_filled = &out.filled_.emplace_back(false)}};
    }

    void close() {
        const std::lock_guard guard(mutex_);
        is_closed_ = true;
        changed_.notify_all();
    }

private:
    std::optional<std::uint64_t> take(std::unique_lock<std::mutex>& guard) {
        changed_.wait(guard, [this] { return filled_.empty() ? is_closed_ : filled_.front(); });
        if (filled_.empty()) {
            return std::nullopt;
        }
        const std::uint64_t value = values_.front();
        values_.pop_front();
        filled_.pop_front();
        return value;
    }

    alignas(128) std::mutex mutex_;
    std::condition_variable changed_;
    std::deque<std::uint64_t> values_;
    std::deque<bool> filled_;
    bool is_closed_ = false;
};

/// `start(function)` returns something that joins.
template <class Queue, class Start>
double run_ordering(const Sizes& sizes, Start start) {
    const std::uint64_t count = sizes.structure_operations;
    Queue in(capacity);
    Queue out(capacity);
    std::uint64_t in_place = 0;

    const Stopwatch stopwatch;
    auto producer = start([&] {
        for (std::uint64_t value = 0; value < count; ++value) {
            in.push(value);
        }
        in.close();
    });
    std::vector<decltype(producer)> others;
    others.push_back(start([&] {
        std::uint64_t correct = 0;
        for (std::uint64_t position = 0; position < count; ++position) {
            correct += out.pop() == 2 * position ? 1U : 0U;
        }
        in_place = correct;
    }));
    for (unsigned worker = 0; worker < structure_threads; ++worker) {
        others.push_back(start([&] {
            while (auto next = in.pop_reserving(out)) {
                next->seat.fill(2 * next->value);
            }
        }));
    }
    producer.join();
    for (auto& other : others) {
        other.join();
    }
    const double figure = stopwatch.nanoseconds_per(count);
    check_result("the count of messages in their place", in_place, count);
    return figure;
}

constexpr auto start_thread = [](auto function) { return std::jthread(function); };

}  // namespace

double run_ordered_fibers(const Sizes& sizes) {
    weft::Runtime runtime({.schedulers = structure_threads});
    return run_ordering<weft::OrderedQueue<std::uint64_t>>(sizes,
                                                           [&](auto function) { return runtime.spawn(function); });
}

double run_ordered_threads(const Sizes& sizes) {
    return run_ordering<weft::OrderedQueue<std::uint64_t>>(sizes, start_thread);
}

double run_ordered_locked(const Sizes& sizes) {
    return run_ordering<LockedQueue>(sizes, start_thread);
}

}  // namespace bench
