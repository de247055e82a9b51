#pragma once

#include "harness/command_line.hpp"
#include "harness/measure.hpp"

#include <cstddef>
#include <cstdint>
#include <latch>
#include <numeric>
#include <string>
#include <vector>

// The workloads for thread pools. The main thread submits and waits, as it would in a program that has a pool.
//
// A Pool is made from a number of threads, and has:
//   post(task)                 runs the task
//   post_after_wait(task)      waits for task_wait in the pool's best way, then runs the task
//   sum_tree(leaves)           1 + 2 + ... + leaves, by a task for each node of a tree
//   holds_thread_to_sleep      whether its tasks need more threads in order to sleep side by side
//   sleep()                    a blocking call that takes task_wait
namespace bench::pools {

/// Nanoseconds per task, after a round to warm up. `submit(task)` must get the task called.
template <class Submit>
double time_batches(std::uint64_t rounds, Submit submit) {
    std::vector<std::uint64_t> runs(pool_batch);
    const auto run_batch = [&] {
        std::latch ended(pool_batch);
        for (std::uint64_t& count : runs) {
            submit([&count, &ended] {
                ++count;
                ended.count_down();
            });
        }
        ended.wait();
    };
    run_batch();
    const Stopwatch stopwatch;
    for (std::uint64_t round = 0; round < rounds; ++round) {
        run_batch();
    }
    const double figure = stopwatch.nanoseconds_per(rounds * pool_batch);
    check_result("the count of tasks", std::reduce(runs.begin(), runs.end()), (rounds + 1) * pool_batch);
    return figure;
}

template <class Pool>
double run_tiny(const Sizes& sizes) {
    Pool pool(sizes.pool_threads);
    return time_batches(sizes.tiny_rounds, [&pool](auto task) { pool.post(task); });
}

template <class Pool>
double run_wait(const Sizes& sizes) {
    Pool pool(sizes.pool_threads);
    return time_batches(sizes.wait_rounds, [&pool](auto task) { pool.post_after_wait(task); });
}

template <class Pool>
double run_wait_wide(const Sizes& sizes) {
    Pool pool(Pool::holds_thread_to_sleep ? wide_pool_threads : sizes.pool_threads);
    return time_batches(sizes.wide_wait_rounds, [&pool](auto task) {
        pool.post([task] {
            Pool::sleep();
            task();
        });
    });
}

template <class Pool>
double run_subtasks(const Sizes& sizes) {
    Pool pool(sizes.pool_threads);
    const Stopwatch stopwatch;
    check_result("the sum", pool.sum_tree(sizes.skynet_leaves), sum_up_to(sizes.skynet_leaves));
    return stopwatch.nanoseconds_per(sizes.skynet_leaves);
}

template <class Pool>
Program program_for(const std::string& description) {
    return {
        .description = description,
        .workloads = {{"pool-tiny", run_tiny<Pool>},
                      {"pool-wait", run_wait<Pool>},
                      {"pool-wait-wide", run_wait_wide<Pool>},
                      {"pool-subtasks", run_subtasks<Pool>}},
        .run =
            [](Workload workload, Sizes sizes, unsigned threads) {
                sizes.pool_threads = threads;
                return workload(sizes);
            },
        .default_threads = 2,
    };
}

}  // namespace bench::pools
