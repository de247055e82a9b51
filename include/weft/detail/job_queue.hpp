#pragma once

#include <memory>
#include <type_traits>
#include <utility>

#include <weft/detail/intrusive_list.hpp>

namespace weft::detail {

/// A call to make once, of a callable that may be move-only.
class Job : public ListLinks {
public:
    Job() = default;
    virtual ~Job() = default;
    Job(const Job&) = delete;
    Job& operator=(const Job&) = delete;

    virtual void run() = 0;
};

template <class Function>
std::unique_ptr<Job> make_job(Function function) {
    class TypedJob final : public Job {
    public:
        explicit TypedJob(Function&& callable) : function_(std::move(callable)) {}
        void run() override { function_(); }

    private:
        Function function_;
    };
    return std::make_unique<TypedJob>(std::move(function));
}

/// Owns jobs, in arrival order. Only its destructor frees, and nothing allocates, so a spin lock can guard it.
class JobQueue {
public:
    JobQueue() = default;
    JobQueue(JobQueue&&) noexcept = default;
    JobQueue& operator=(JobQueue&&) = delete;

    ~JobQueue() {
        while (pop() != nullptr) {
        }
    }

    void push(std::unique_ptr<Job> job) noexcept { jobs_.push_back(*job.release()); }
    std::unique_ptr<Job> pop() noexcept { return std::unique_ptr<Job>(jobs_.pop_front()); }

private:
    IntrusiveList<Job> jobs_;
};

}  // namespace weft::detail
