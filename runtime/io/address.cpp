#include <weft/net/address.hpp>

#include <exception>
#include <memory>
#include <stdexcept>

#include <fmt/core.h>

#include <weft/detail/flag.hpp>
#include <weft/errors.hpp>
#include <weft/this_fiber.hpp>

#include "core/runtime_core.hpp"
#include "os/socket.hpp"

namespace weft::net {

namespace {

/// The system's resolver cannot be interrupted, so a caller that gives up leaves the lookup to finish on its own.
class Lookup final : public detail::BlockingJob {
public:
    explicit Lookup(std::string_view host) : host_(host) {}

    static std::vector<Address> perform(std::string_view host, Deadline deadline) {
        detail::RuntimeCore* const runtime = detail::this_thread().runtime;
        const bool is_fiber = detail::this_thread().fiber != nullptr;
        if (!is_fiber && deadline.is_never() && detail::Waiter::current().innermost_region == nullptr) {
            return os::look_up_host(std::string(host));
        }
        const auto lookup = std::make_shared<Lookup>(host);
        lookup->self_ = lookup;
        try {
            if (is_fiber) {
                runtime->blocking_pool().submit(*lookup);
            } else {
                std::thread([job = lookup.get()] { job->run(); }).detach();
            }
        } catch (...) {
            lookup->self_.reset();
            throw;
        }
        const detail::WaitState outcome = lookup->done_.wait("name resolution", detail::Cancellable::yes, deadline);
        if (outcome != detail::WaitState::woken && is_fiber && runtime->blocking_pool().retract(*lookup)) {
            lookup->self_.reset();
        }
        if (!detail::was_woken(outcome)) {
            throw TimedOut("name resolution");
        }
        if (lookup->error_) {
            std::rethrow_exception(std::exchange(lookup->error_, nullptr));
        }
        return std::move(lookup->addresses_);
    }

    void run() noexcept override {
        const std::shared_ptr<Lookup> keep_alive = std::move(self_);
        try {
            addresses_ = os::look_up_host(host_);
        } catch (...) {
            error_ = std::current_exception();
        }
        done_.set();
    }

private:
    std::string host_;
    std::vector<Address> addresses_;
    std::exception_ptr error_;
    detail::Flag done_;
    std::shared_ptr<Lookup> self_;
};

}  // namespace

std::optional<Address> Address::parse(std::string_view host, std::uint16_t port) {
    if (host.starts_with('[') && host.ends_with(']') && host.find(':') != std::string_view::npos) {
        host = host.substr(1, host.size() - 2);
    }
    auto address = host.find('\0') == std::string_view::npos ? os::parse_address(std::string(host)) : std::nullopt;
    if (address) {
        address->port = port;
    }
    return address;
}

std::string Address::host() const {
    return os::format_address(*this);
}

std::string Address::to_string() const {
    return family == Family::v4 ? fmt::format("{}:{}", host(), port) : fmt::format("[{}]:{}", host(), port);
}

std::vector<Address> resolve(std::string_view host, std::uint16_t port, Deadline deadline) {
    if (const auto numeric = Address::parse(host, port)) {
        return {*numeric};
    }
    if (host.empty() || host.find('\0') != std::string_view::npos) {
        throw std::invalid_argument("weft: a host name cannot be empty or hold a NUL");
    }
    this_fiber::throw_if_cancelled();
    std::vector<Address> addresses = Lookup::perform(host, deadline);
    for (Address& address : addresses) {
        address.port = port;
    }
    return addresses;
}

}  // namespace weft::net
