#include "pools/workloads.hpp"

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <deque>
#include <functional>
#include <future>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

namespace {

class MutexPool {
public:
    static constexpr bool holds_thread_to_sleep = true;

    explicit MutexPool(unsigned threads) {
        try {
            while (threads_.size() < threads) {
                threads_.emplace_back([this] { work(); });
            }
        } catch (...) {
            stop();
            throw;
        }
    }

    ~MutexPool() { stop(); }

    static void sleep() { std::this_thread::sleep_for(bench::task_wait); }

    void post(std::function<void()> task) {
        std::unique_lock lock(mutex_);
        tasks_.push_back(std::move(task));
        lock.unlock();
        ready_.notify_one();
    }

    void post_after_wait(auto task) {
        post([task] {
            sleep();
            task();
        });
    }

    std::uint64_t sum_tree(std::uint64_t leaves) {
        std::packaged_task<std::uint64_t()> root([this, leaves] { return sum(1, leaves); });
        auto result = root.get_future();
        post([task = std::make_shared<decltype(root)>(std::move(root))] { (*task)(); });
        return result.get();
    }

private:
    void work() {
        std::unique_lock lock(mutex_);
        for (;;) {
            ready_.wait(lock, [this] { return stopping_ || !tasks_.empty(); });
            if (tasks_.empty()) {
                return;
            }
            const std::function<void()> task = std::move(tasks_.front());
            tasks_.pop_front();
            lock.unlock();
            task();
            lock.lock();
        }
    }

    /// Runs the newest task, which is likely the caller's own child. The oldest would nest until the stack overflowed.
    void help() {
        std::unique_lock lock(mutex_);
        if (tasks_.empty()) {
            lock.unlock();
            std::this_thread::yield();
            return;
        }
        const std::function<void()> task = std::move(tasks_.back());
        tasks_.pop_back();
        lock.unlock();
        task();
    }

    std::uint64_t sum(std::uint64_t first, std::uint64_t leaves) {
        if (leaves == 1) {
            return first;
        }
        // In one place, so that a task fits in std::function without an allocation.
        struct Family {
            MutexPool& pool;
            std::uint64_t share;
            std::atomic<std::uint64_t> total = 0;
            std::atomic<std::size_t> unfinished = bench::skynet_fan_out;
        } family{.pool = *this, .share = leaves / bench::skynet_fan_out};

        for (std::size_t index = 0; index < bench::skynet_fan_out; ++index) {
            post([&family, start = first + (index * family.share)] {
                family.total.fetch_add(family.pool.sum(start, family.share), std::memory_order_relaxed);
                family.unfinished.fetch_sub(1, std::memory_order_release);  // publishes the total
            });
        }
        while (family.unfinished.load(std::memory_order_acquire) != 0) {
            help();
        }
        return family.total.load(std::memory_order_relaxed);
    }

    void stop() {
        const std::lock_guard lock(mutex_);
        stopping_ = true;
        ready_.notify_all();
    }

    std::mutex mutex_;
    std::condition_variable ready_;
    std::deque<std::function<void()>> tasks_;
    bool stopping_ = false;
    std::vector<std::jthread> threads_;
};

}  // namespace

int main(int argc, char** argv) {
    const auto program = bench::pools::program_for<MutexPool>(
        "A mutex-and-condition-variable pool, with no futures; tasks sleep, on " +
        std::to_string(bench::wide_pool_threads) +
        " threads for `pool-wait-wide`; in `pool-subtasks` a parent runs the newest tasks while it waits");
    return bench::run_command_line(program, argc, argv);
}
