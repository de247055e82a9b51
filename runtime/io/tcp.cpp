#include <weft/net/tcp.hpp>

#include <stdexcept>

#include "base/fail.hpp"
#include "io/pollable.hpp"
#include "io/socket_calls.hpp"
#include "os/socket.hpp"

namespace weft::net {

using detail::Pollable;
using os::SocketOption;

namespace {

detail::PollableId open_tcp_socket(const Address& address) {
    return Pollable::adopt(os::open_socket(address.family, os::SocketType::stream), Pollable::Kind::tcp,
                           "cannot open a socket");
}

}  // namespace

TcpStream TcpStream::connect(std::string_view host, std::uint16_t port, Deadline deadline) {
    const std::vector<Address> addresses = resolve(host, port, deadline);
    auto left = static_cast<Clock::rep>(addresses.size());
    return detail::open_first(
        addresses,
        [&](const Address& address) {
            // An address that never answers must leave time for the others.
            const Clock::rep shares = left--;
            const bool gets_all = shares == 1 || deadline.is_never();
            return connect(address, gets_all ? deadline : Deadline((deadline.when() - Clock::now()) / shares));
        },
        [](std::error_code) { return true; });
}

TcpStream TcpStream::connect(const Address& address, Deadline deadline) {
    TcpStream stream(open_tcp_socket(address));
    stream.set_no_delay(true);
    try {
        Pollable::get(stream.id())->retry(os::Direction::write, "connect", deadline, [&](NativeHandle handle) {
            return os::connect(handle, address);
        });
        // With nobody listening on a local port, the system may pick that very port and connect it to itself.
        if (stream.local_address() == address) {
            detail::fail(std::errc::connection_refused, "connect");
        }
    } catch (const TimedOut&) {
        throw TimedOut(("cannot connect to " + address.to_string()).c_str());
    } catch (const std::system_error& error) {
        detail::fail(error.code(), "cannot connect to " + address.to_string());
    }
    return stream;
}

void TcpStream::shutdown_write() const {
    detail::shut_down(id(), os::Direction::write);
}

void TcpStream::shutdown_read() const {
    detail::shut_down(id(), os::Direction::read);
}

Address TcpStream::local_address() const {
    return detail::local_address_of(id());
}

Address TcpStream::peer_address() const {
    return detail::peer_address_of(id());
}

void TcpStream::set_no_delay(bool on) const {
    detail::set_flag(id(), SocketOption::no_delay, on);
}

bool TcpStream::no_delay() const {
    return Pollable::get(id())->call(
               "no_delay", [](NativeHandle handle) { return os::get_option(handle, SocketOption::no_delay); }) != 0;
}

void TcpStream::set_keep_alive(std::optional<std::chrono::seconds> idle) const {
    if (idle) {
        if (idle->count() < 1 || idle->count() > 32767) {
            throw std::invalid_argument("weft: the keep-alive time must be from 1 to 32767 seconds");
        }
        const auto seconds = static_cast<std::size_t>(idle->count());
        detail::set_option(id(), SocketOption::keep_alive_idle, seconds);
        detail::set_option(id(), SocketOption::keep_alive_interval, seconds);
    }
    detail::set_flag(id(), SocketOption::keep_alive, idle.has_value());
}

void TcpStream::set_reset_on_close(bool on) const {
    detail::set_flag(id(), SocketOption::reset_on_close, on);
}

void TcpStream::set_receive_buffer_size(std::size_t bytes) const {
    detail::set_option(id(), SocketOption::receive_buffer, bytes);
}

void TcpStream::set_send_buffer_size(std::size_t bytes) const {
    detail::set_option(id(), SocketOption::send_buffer, bytes);
}

TcpListener TcpListener::bind(std::string_view host, std::uint16_t port, const ListenOptions& options) {
    return detail::open_first(
        resolve(host, port), [&](const Address& address) { return bind(address, options); },
        detail::is_not_on_this_machine);
}

TcpListener TcpListener::bind(const Address& address, const ListenOptions& options) {
    TcpListener listener(open_tcp_socket(address));
    const detail::PollableId id = listener.id();
    detail::set_flag(id, SocketOption::reuse_address, true);
    detail::set_flag(id, SocketOption::no_delay, true);  // accepted sockets inherit it
    if (options.reuse_port) {
        detail::set_flag(id, SocketOption::reuse_port, true);
    }
    if (address.family == Address::Family::v6) {
        detail::set_flag(id, SocketOption::v6_only, options.v6_only);
    }
    detail::bind_to(id, address);
    Pollable::get(id)->call("listen", [&](NativeHandle handle) { return os::listen(handle, options.backlog); });
    return listener;
}

TcpStream TcpListener::accept(Deadline deadline) const {
    return TcpStream(detail::accept_from(id(), Pollable::Kind::tcp, deadline));
}

Address TcpListener::local_address() const {
    return detail::local_address_of(id());
}

}  // namespace weft::net
