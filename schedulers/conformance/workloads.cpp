#include "workloads.hpp"

#include <array>
#include <chrono>
#include <cstddef>
#include <thread>
#include <vector>

#include <weft/channel.hpp>
#include <weft/event.hpp>
#include <weft/this_fiber.hpp>

namespace weft::conformance {

namespace {

using namespace std::chrono_literals;

constexpr std::size_t crowd = 60;
constexpr std::size_t rounds = 10;

Priority nth_priority(std::size_t index) {
    return static_cast<Priority>(index % priority_levels);
}

/// A mixture of everything that a policy can see.
SpawnOptions nth_options(std::size_t index) {
    return {.priority = nth_priority(index),
            .pinned = index % 3 == 0,
            .spread = index % 7 == 0,
            .due = index % 4 == 0 ? Deadline() : Deadline(std::chrono::seconds(index * 7 % 11))};
}

template <class Body>
std::vector<Fiber<>> spawn_crowd(Body body) {
    std::vector<Fiber<>> fibers;
    fibers.reserve(crowd);
    for (std::size_t index = 0; index < crowd; ++index) {
        fibers.push_back(spawn(nth_options(index), [body, index] { body(index); }));
    }
    return fibers;
}

void join_all(std::vector<Fiber<>> fibers) {
    for (Fiber<>& fiber : fibers) {
        fiber.join();
    }
}

void yield_and_sleep_a_while(std::size_t index) {
    for (std::size_t round = 0; round < rounds; ++round) {
        sleep_for((index + round) % 4 == 0 ? 50us : 0us);
    }
}

void start_and_end(const Runtime& /*runtime*/, Ledger& /*ledger*/) {
    join_all(spawn_crowd([](std::size_t /*index*/) {}));
}

void yield_and_sleep(const Runtime& /*runtime*/, Ledger& /*ledger*/) {
    join_all(spawn_crowd(yield_and_sleep_a_while));
}

void wake_each_other(const Runtime& /*runtime*/, Ledger& /*ledger*/) {
    Channel<std::size_t> channel(0);
    join_all(spawn_crowd([&channel](std::size_t index) {
        for (std::size_t round = 0; round < rounds; ++round) {
            if (index % 2 == 0) {
                channel.send(round);
            } else {
                channel.receive();
            }
        }
    }));
}

void grow_tree(std::size_t node) {
    if (node < 2 * crowd) {
        Fiber<> left = spawn(nth_options(node), [node] { grow_tree(2 * node); });
        spawn(nth_options(node), [node] { grow_tree((2 * node) + 1); }).join();
        left.join();
    }
}

void join_children(const Runtime& /*runtime*/, Ledger& /*ledger*/) {
    grow_tree(1);
}

void change_priorities(const Runtime& /*runtime*/, Ledger& /*ledger*/) {
    Event changed;
    std::vector<Fiber<>> fibers = spawn_crowd([&changed](std::size_t index) {
        yield_and_sleep_a_while(index);
        changed.wait();
    });
    for (std::size_t round = 0; round < rounds; ++round) {
        for (std::size_t index = 0; index < crowd; ++index) {
            fibers[index * 7 % crowd].set_priority(nth_priority(index + round));
        }
        yield();
    }
    changed.set();
    join_all(std::move(fibers));
}

void keep_one_scheduler(const Runtime& runtime, Ledger& ledger) {
    if (runtime.scheduler_count() == 1 || ledger.migration() == Migration::none) {
        return;
    }
    const std::size_t moved_before = ledger.traffic().moved;
    std::size_t movable = 0;
    std::vector<Fiber<>> fibers;
    for (std::size_t index = 0; index <= crowd; ++index) {
        SpawnOptions options = nth_options(index);
        options.scheduler = this_fiber::scheduler();
        movable += options.pinned ? 0U : 1U;
        fibers.push_back(spawn(options, [] {}));
    }

    // A policy may keep some back, so being asked often enough in vain also ends the wait.
    const std::size_t most_refusals = ledger.traffic().refusals + 20;
    while (ledger.traffic().moved - moved_before < movable && ledger.traffic().refusals < most_refusals &&
           !ledger.has_failed()) {
        std::this_thread::sleep_for(100us);
    }
    if (ledger.traffic().moved == moved_before) {
        ledger.fail("no fiber moved to an idle scheduler, though migration is not Migration::none");
    }
    join_all(std::move(fibers));
}

constexpr std::array all_workloads{
    Workload{.activity = "fibers start and end", .run = start_and_end},
    Workload{.activity = "one fiber keeps its scheduler", .run = keep_one_scheduler},
    Workload{.activity = "fibers yield and sleep", .run = yield_and_sleep},
    Workload{.activity = "fibers wake each other", .run = wake_each_other},
    Workload{.activity = "fibers join their children", .run = join_children},
    Workload{.activity = "priorities change", .run = change_priorities},
};

}  // namespace

std::span<const Workload> workloads() noexcept {
    return all_workloads;
}

}  // namespace weft::conformance
