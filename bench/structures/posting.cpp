// Every thread has a mailbox. In each round it posts a burst, then processes what it has been sent. "Across" posts to
// the next thread's mailbox, and "within" to its own, so that the threads are independent worlds.

#include "harness/measure.hpp"
#include "structures/structures.hpp"

#include <weft/context.hpp>

#include <deque>
#include <functional>
#include <mutex>

namespace bench {
namespace {

constexpr std::uint64_t burst = 256;
/// How far a thread may post ahead of what it has received, which keeps the queues short.
constexpr std::uint64_t window = 16 * burst;

class ContextMailbox {
public:
    template <class Function>
    void post(Function function) {
        context_.post(function);
    }

    std::size_t process() { return context_.process(); }

private:
    weft::Context context_{weft::own_threads};
};

/// As in a window manager with one lock, a single message is queued or removed at a time. Handlers run without it.
class LockedMailbox {
public:
    template <class Function>
    void post(Function function) {
        const std::lock_guard guard(process_wide_lock);
        messages_.emplace_back(function);
    }

    std::size_t process() {
        for (std::size_t count = 0;; ++count) {
            std::unique_lock guard(process_wide_lock);
            if (messages_.empty()) {
                return count;
            }
            const std::function<void()> message = std::move(messages_.front());
            messages_.pop_front();
            guard.unlock();
            message();
        }
    }

private:
    static inline std::mutex process_wide_lock;

    std::deque<std::function<void()>> messages_;
};

template <class Mailbox>
double run_posting(const Sizes& sizes, unsigned distance) {
    struct World {
        alignas(128) Mailbox mailbox;
        alignas(128) std::uint64_t sum = 0;
    };
    const std::uint64_t each = sizes.structure_operations;
    std::vector<World> worlds(structure_threads);

    const Stopwatch stopwatch;
    const std::uint64_t total = sum_over_threads(structure_threads, [&](unsigned index) {
        World& own = worlds[index];
        World& target = worlds[(index + distance) % structure_threads];
        for (std::uint64_t posted = 0, received = 0; posted < each || received < each;) {
            const std::uint64_t end = std::min({posted + burst, received + window, each});
            const bool may_post = posted < end;
            while (posted < end) {
                target.mailbox.post([&target, value = ++posted] { target.sum += value; });
            }
            const std::size_t processed = own.mailbox.process();
            received += processed;
            if (processed == 0 && !may_post) {
                std::this_thread::yield();
            }
        }
        return own.sum;
    });
    const double figure = stopwatch.nanoseconds_per(each * structure_threads);
    check_result("the sum of the messages", total, sum_up_to(each) * structure_threads);
    return figure;
}

}  // namespace

double run_post_across(const Sizes& sizes) {
    return run_posting<ContextMailbox>(sizes, 1);
}

double run_post_across_locked(const Sizes& sizes) {
    return run_posting<LockedMailbox>(sizes, 1);
}

double run_post_within(const Sizes& sizes) {
    return run_posting<ContextMailbox>(sizes, 0);
}

double run_post_within_locked(const Sizes& sizes) {
    return run_posting<LockedMailbox>(sizes, 0);
}

}  // namespace bench
