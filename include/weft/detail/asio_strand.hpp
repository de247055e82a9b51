#pragma once

#include <memory>
#include <mutex>
#include <utility>

#include <weft/detail/job_queue.hpp>
#include <weft/detail/spin_lock.hpp>
#include <weft/this_fiber.hpp>

namespace weft::detail {

/// Jobs that run one at a time, in order, on whichever fiber has the turn.
class Strand {
public:
    /// The duty to run the jobs. One that is dropped early, because its fiber was refused, drops the jobs too.
    class Turn {
    public:
        explicit Turn(std::shared_ptr<Strand> strand) noexcept : strand_(std::move(strand)) {}
        Turn(Turn&&) noexcept = default;
        Turn& operator=(Turn&&) = delete;

        ~Turn() {
            while (next(FiberId{}) != nullptr) {
            }
        }

        /// The job for `runner` to run. Null ends the turn.
        std::unique_ptr<Job> next(FiberId runner) noexcept {
            std::unique_ptr<Job> job = strand_ != nullptr ? strand_->pop(runner) : nullptr;
            if (job == nullptr) {
                strand_.reset();
            }
            return job;
        }

    private:
        std::shared_ptr<Strand> strand_;
    };

    /// True if the caller must make the Turn.
    bool push(std::unique_ptr<Job> job) noexcept {
        const std::lock_guard guard(lock_);
        jobs_.push(std::move(job));
        return !std::exchange(is_taken_, true);
    }

    bool is_run_by_caller() noexcept {
        const FiberId caller = this_fiber::id();
        const std::lock_guard guard(lock_);
        return caller != FiberId{} && caller == runner_;
    }

private:
    std::unique_ptr<Job> pop(FiberId runner) noexcept {
        const std::lock_guard guard(lock_);
        std::unique_ptr<Job> job = jobs_.pop();
        is_taken_ = job != nullptr;
        runner_ = is_taken_ ? runner : FiberId{};
        return job;
    }

    SpinLock lock_;
    bool is_taken_ = false;
    FiberId runner_{};
    JobQueue jobs_;
};

}  // namespace weft::detail
