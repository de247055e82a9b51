#pragma once

#include <cstddef>
#include <cstdint>

#include <weft/atomic_list.hpp>
#include <weft/detail/message.hpp>

#include "base/cache_line.hpp"
#include "message/bell.hpp"

namespace weft::detail {

class ContextCore;

/// One of a context's queues. They form a list in order of priority, which only grows.
struct MessageQueue {
    enum class Kind : std::uint8_t { pressing, sent, posted };

    static constexpr std::size_t no_bound = 0;

    MessageQueue(ContextCore& owner, Kind of_kind, int rank = 0, std::size_t most = no_bound) noexcept
        : context(owner), kind(of_kind), priority(rank), bound(most) {}

    /// Sequentially consistent, as the queue's emptiness is.
    MessageQueue* lower() const noexcept { return next.load(seq_cst); }

    // With the context's processing flag.

    void collect() noexcept {
        if (!arrivals.looks_empty()) {
            batch.append(arrivals.take_all());
        }
    }

    bool empty() const noexcept { return batch.empty() && arrivals.empty(); }

    ContextCore& context;
    const Kind kind;
    const int priority;
    const std::size_t bound;
    /// Written under the context's lock.
    Atomic<MessageQueue*> next;

    alignas(cache_line) AtomicList<Message, &Message::next> arrivals;

    // Only if it is bounded. Both counts are sequentially consistent: a poster raises `awaiting_room` and then reads
    // `length`, and the processor lowers `length` and then reads `awaiting_room`.
    Atomic<std::size_t> length;
    Atomic<std::size_t> awaiting_room;
    /// Guarded by the context's lock.
    Listeners room_listeners;

    /// Taken from `arrivals` and not yet begun. It goes with the processing flag.
    alignas(cache_line) Batch<Message, &Message::next> batch;
};

}  // namespace weft::detail
