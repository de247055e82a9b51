#include "message/callbacks.hpp"

#include <mutex>
#include <utility>

#include "message/report.hpp"

namespace weft::detail {

namespace {

/// For the whole process, so that one context's ID means nothing to another.
Atomic<std::uint64_t> ids_issued;

}  // namespace

std::optional<CallbackId> Callbacks::add(std::unique_ptr<Callback> callback, std::optional<Clock::duration> period) {
    const CallbackId id{ids_issued.fetch_add(1, relaxed) + 1};  // only uniqueness matters
    Entries made;
    Entry& entry = made[id];
    entry.id = id;
    entry.callback = std::move(callback);
    entry.period = period;
    entry.due = Clock::now() + period.value_or(Clock::duration::zero());

    const std::lock_guard guard(lock_);
    if (is_cleared_) {
        return std::nullopt;
    }
    entries_.merge(made);
    schedule(entry);
    return id;
}

bool Callbacks::remove(CallbackId id) noexcept {
    Entries::node_type removed;
    const std::lock_guard guard(lock_);
    const auto found = entries_.find(id);
    if (found == entries_.end()) {
        return false;
    }
    Entry& entry = found->second;
    if (entry.is_running) {
        return !std::exchange(entry.is_removed, true);
    }
    if (entry.period) {
        periodic_.cancel(entry);
    } else {
        idle_.remove(entry);
    }
    removed = entries_.extract(found);
    return true;
}

void Callbacks::clear() noexcept {
    Entries removed;
    const std::lock_guard guard(lock_);
    is_cleared_ = true;
    while (idle_.pop_front() != nullptr ||
           periodic_.pop_expired(Clock::time_point::max() - Clock::duration(1)) != nullptr) {
    }
    removed.swap(entries_);
}

Deadline Callbacks::next_due() const noexcept {
    const std::lock_guard guard(lock_);
    return idle_.empty() ? periodic_.earliest() : Clock::time_point();
}

void Callbacks::run_periodic() noexcept {
    lock_.lock();
    if (!periodic_.empty()) {
        const Clock::time_point now = Clock::now();
        while (Timer* const timer = periodic_.pop_expired(now)) {
            run(static_cast<Entry&>(*timer));
            lock_.lock();
        }
    }
    lock_.unlock();
}

void Callbacks::run_one_idle() noexcept {
    lock_.lock();
    if (Entry* const entry = idle_.pop_front()) {
        run(*entry);
    } else {
        lock_.unlock();
    }
}

void Callbacks::schedule(Entry& entry) noexcept {
    if (entry.period) {
        periodic_.set(entry, entry.due);
    } else {
        idle_.push_back(entry);
    }
}

void Callbacks::run(Entry& entry) noexcept {
    entry.is_running = true;
    lock_.unlock();
    bool again = false;
    call_and_report([&] { again = entry.callback->call(); });
    if (const std::optional<Clock::duration> period = entry.period) {
        // From the beat rather than from now, so that it does not drift.
        entry.due += (((Clock::now() - entry.due) / *period) + 1) * *period;
    }

    Entries::node_type ended;
    const std::lock_guard guard(lock_);
    entry.is_running = false;
    if (again && !entry.is_removed) {
        schedule(entry);
    } else {
        ended = entries_.extract(entry.id);
    }
}

}  // namespace weft::detail
