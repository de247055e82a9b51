#pragma once

#include <exception>
#include <memory>
#include <utility>

#include <boost/asio/execution.hpp>
#include <boost/asio/execution_context.hpp>
#include <boost/asio/strand.hpp>

#include <weft/detail/asio_strand.hpp>
#include <weft/detail/job_queue.hpp>
#include <weft/executor.hpp>
#include <weft/runtime.hpp>
#include <weft/this_fiber.hpp>
#include <weft/wait_group.hpp>

namespace weft {

class AsioContext;

/// An Asio executor that runs each handler as a fiber, never inside the call, not even for dispatch. Any fiber or
/// thread may use it, for as long as its context lives.
class AsioExecutor {
public:
    /// Waits and throws as Runtime::spawn or Executor::submit does.
    template <class Handler>
    void execute(Handler handler) const;

    AsioContext& query(boost::asio::execution::context_t /*property*/) const noexcept { return *context_; }

    static constexpr boost::asio::execution::blocking_t query(
        boost::asio::execution::blocking_t /*property*/) noexcept {
        return boost::asio::execution::blocking_t::never;
    }

    AsioExecutor require(boost::asio::execution::blocking_t::never_t /*property*/) const noexcept { return *this; }

    friend bool operator==(const AsioExecutor&, const AsioExecutor&) noexcept = default;

private:
    friend AsioContext;
    friend boost::asio::strand<AsioExecutor>;

    explicit AsioExecutor(AsioContext& context) noexcept : context_(&context) {}

    AsioContext* context_;
    std::shared_ptr<detail::Strand> strand_;
};

/// Takes the place of a boost::asio::thread_pool. Sockets and timers may be made on it; Asio then starts one thread to
/// watch them. The runtime or executor must outlive it, and must not refuse a handler from that thread.
class AsioContext : public boost::asio::execution_context {
public:
    using executor_type = AsioExecutor;

    /// Handlers are detached fibers, so by default an exception from one ends the process.
    explicit AsioContext(Runtime& runtime) : runtime_(&runtime) {}
    /// Handlers are tasks whose futures have been dropped. A strand's count as one.
    explicit AsioContext(Executor& executor) : executor_(&executor) {}

    /// Waits for the handlers that have been submitted, and drops those of operations still pending. A handler must
    /// not call it.
    ~AsioContext() {  // NOLINT(bugprone-exception-escape): a shielded wait with no deadline does not throw
        const Shield shield;
        handlers_.wait();
        // Relaxed: a handler counted after the next wait has passed through the count's lock, and so sees this.
        is_closed_.store(true, detail::relaxed);
        handlers_.wait();
        shutdown();
        destroy();
    }

    AsioContext(const AsioContext&) = delete;
    AsioContext& operator=(const AsioContext&) = delete;

    AsioExecutor get_executor() noexcept { return AsioExecutor(*this); }

private:
    friend AsioExecutor;

    struct CountDown {
        void operator()(WaitGroup* handlers) const { handlers->done(); }
    };

    /// The handler comes last, so that it is destroyed while still counted.
    template <class Handler>
    struct Counted {
        std::unique_ptr<WaitGroup, CountDown> count;
        Handler handler;

        void operator()() { handler(); }
    };

    template <class Handler>
    void start(Handler handler) {
        handlers_.add();
        Counted<Handler> task{std::unique_ptr<WaitGroup, CountDown>(&handlers_), std::move(handler)};
        if (is_closed_.load(detail::relaxed)) {
            return;
        }
        if (executor_ != nullptr) {
            executor_->submit(std::move(task));
        } else {
            runtime_->spawn(std::move(task)).detach();
        }
    }

    void start_turn(detail::Strand::Turn turn) {
        start([this, held = std::move(turn)]() mutable { run_turn(held); });
    }

    void run_turn(detail::Strand::Turn& turn) {
        std::exception_ptr error;
        while (const auto job = turn.next(this_fiber::id())) {
            try {
                job->run();
            } catch (...) {
                error = std::current_exception();
                break;
            }
            detail::yield_quietly();
        }
        if (error) {
            // The exception ends this fiber, as it would outside a strand, so the rest need another.
            const Shield shield;
            start_turn(std::move(turn));
            std::rethrow_exception(error);
        }
    }

    Runtime* runtime_ = nullptr;
    Executor* executor_ = nullptr;
    WaitGroup handlers_;
    detail::Atomic<bool> is_closed_;
};

template <class Handler>
void AsioExecutor::execute(Handler handler) const {
    if (strand_ == nullptr) {
        context_->start(std::move(handler));
    } else if (strand_->push(detail::make_job(std::move(handler)))) {
        context_->start_turn(detail::Strand::Turn(strand_));
    }
}

}  // namespace weft

/// A strand whose handlers may wait; the next one starts when the last has returned. Asio's own keeps its state in the
/// thread, so a handler on any other strand, even a strand<any_io_executor> around weft's executor, must not wait.
template <>
class boost::asio::strand<weft::AsioExecutor> : public weft::AsioExecutor {
public:
    using inner_executor_type = weft::AsioExecutor;

    explicit strand(const weft::AsioExecutor& inner) : weft::AsioExecutor(inner) {
        if (strand_ == nullptr) {
            strand_ = std::make_shared<weft::detail::Strand>();
        }
    }

    inner_executor_type get_inner_executor() const noexcept { return context_->get_executor(); }

    /// Whether the calling fiber is running one of this strand's handlers.
    bool running_in_this_thread() const noexcept { return strand_->is_run_by_caller(); }
};
