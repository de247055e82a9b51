#pragma once

#include <cstddef>
#include <list>
#include <mutex>
#include <string>
#include <unordered_map>
#include <vector>

#include <weft/policy.hpp>

namespace weft::conformance {

/// Which fibers the policies of one runtime ought to hold, and the first rule that they broke. It judges each answer
/// before the runtime sees it, and after a failure gives the answers itself, so that every fiber still ends.
///
/// Any thread may call it. Its lock is never held over a call to a policy, which would hide that policy's races.
class Ledger {
public:
    struct Traffic {
        /// Fibers that went to another scheduler.
        std::size_t moved = 0;
        /// Times that a scheduler asked for another's fibers and got none.
        std::size_t refusals = 0;
    };

    explicit Ledger(std::size_t schedulers) : queues_(schedulers) {}

    /// Only the first counts.
    void fail(std::string failure);
    bool has_failed() const;
    std::string failure() const;

    void set_migration(Migration migration);
    Migration migration() const;
    Traffic traffic() const;

    void note_push(std::size_t scheduler, Runnable& fiber);

    /// Follow with settle_pop, which returns the fiber to run.
    void begin_pop();
    Runnable* settle_pop(std::size_t scheduler, Runnable* answer);

    /// Moves the answer to `loot` if it is sound.
    void settle_steal(std::size_t scheduler, std::size_t count, const ReadyList& answer, ReadyList& loot);

    /// For a remove that returned true. False if the fiber must stay.
    bool settle_remove(Runnable& fiber);

private:
    using Queue = std::list<Runnable*>;

    struct Entry {
        std::size_t scheduler = 0;
        Queue::iterator position;
    };

    // With the lock. The faults are null for a sound answer, and follow no pointer that is not on record.
    const char* fault_in_pop(std::size_t scheduler, const Runnable* answer) const;
    const char* fault_in_loot(std::size_t scheduler, const Runnable& fiber) const;
    void record(const char* fault);
    void strike_off(const Runnable& fiber);

    mutable std::mutex mutex_;
    std::string failure_;
    Migration migration_ = Migration::none;
    Traffic traffic_;
    std::size_t pops_under_way_ = 0;
    std::vector<Queue> queues_;
    std::unordered_map<const Runnable*, Entry> held_;
};

}  // namespace weft::conformance
