#include "core/blocking_pool.hpp"

#include <chrono>
#include <system_error>
#include <utility>

#include "base/fail.hpp"
#include "core/thread_state.hpp"
#include "os/cores.hpp"
#include "os/thread.hpp"

namespace weft::detail {

namespace {

constexpr std::chrono::seconds idle_lifetime{5};

}  // namespace

void BlockingPool::submit(BlockingJob& job) {
    {
        const std::lock_guard guard(mutex_);
        if (queued_jobs_ >= idle_threads_ && threads_.size() < most_threads_) {
            start_thread();
        }
        job.queued_ = true;
        jobs_.push_back(job);
        ++queued_jobs_;
    }
    work_arrived_.notify_one();
}

void BlockingPool::start_thread() {
    const auto slot = threads_.emplace(threads_.end());
    try {
        *slot = std::thread([this, slot] { serve(slot); });
        ++idle_threads_;
        if (!cores_.empty()) {
            static_cast<void>(os::confine_thread(*slot, cores_));  // if refused, it still works where it is
        }
    } catch (const std::system_error& error) {
        threads_.erase(slot);
        if (threads_.empty()) {
            fail(error.code(), "cannot start a thread for a blocking call");
        }
    } catch (...) {
        threads_.erase(slot);
        throw;
    }
}

bool BlockingPool::retract(BlockingJob& job) noexcept {
    const std::lock_guard guard(mutex_);
    if (!std::exchange(job.queued_, false)) {
        return false;
    }
    jobs_.remove(job);
    --queued_jobs_;
    return true;
}

void BlockingPool::serve(Threads::iterator self) noexcept {
    os::name_this_thread("weft-blocking");
    this_thread().runtime = &runtime_;
    std::unique_lock lock(mutex_);
    while (work_arrived_.wait_for(lock, idle_lifetime, [this] { return stopping_ || !jobs_.empty(); }) &&
           !jobs_.empty()) {
        BlockingJob& job = *jobs_.pop_front();
        job.queued_ = false;
        --queued_jobs_;
        --idle_threads_;
        lock.unlock();
        job.run();
        lock.lock();
        ++idle_threads_;
    }
    --idle_threads_;
    this_thread().leave_runtime();
    if (stopping_) {
        return;
    }
    std::thread predecessor = std::exchange(retired_, std::move(*self));
    threads_.erase(self);
    lock.unlock();
    if (predecessor.joinable()) {
        predecessor.join();
    }
}

void BlockingPool::stop() noexcept {
    {
        const std::lock_guard guard(mutex_);
        stopping_ = true;
    }
    work_arrived_.notify_all();
    for (std::thread& thread : threads_) {
        thread.join();
    }
    if (retired_.joinable()) {
        retired_.join();
    }
}

}  // namespace weft::detail
