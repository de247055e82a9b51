#include <weft/net/unix.hpp>

#include <algorithm>
#include <stdexcept>
#include <string>

#include "base/fail.hpp"
#include "io/adopt_pair.hpp"
#include "io/keep_trying.hpp"
#include "io/socket_calls.hpp"
#include "os/socket.hpp"

namespace weft::net {

using detail::Pollable;
using detail::PollableId;
using os::SocketType;

namespace {

std::string printable(std::string_view name) {
    std::string text(name);
    std::ranges::replace(text, '\0', '@');
    return text;
}

/// Checks a name, and spells an abstract one with the NUL that the system expects.
std::string to_native(std::string_view name) {
    const bool is_abstract = name.starts_with('@') || name.starts_with('\0');
    const std::string_view proper = name.substr(is_abstract ? 1 : 0);
    if (proper.empty() || (!is_abstract && proper.find('\0') != std::string_view::npos)) {
        throw std::invalid_argument("weft: a Unix socket's name cannot be empty, nor its path hold a NUL");
    }
    if (proper.size() > os::longest_unix_name) {
        detail::fail(std::errc::filename_too_long, "a Unix socket's name can have " +
                                                       std::to_string(os::longest_unix_name) +
                                                       " bytes at most: " + printable(name));
    }
    return std::string(is_abstract ? 1 : 0, '\0').append(proper);
}

PollableId open_socket(SocketType type) {
    return Pollable::adopt(os::open_unix_socket(type), Pollable::Kind::other, "cannot open a socket");
}

template <class Wrap>
auto open_pair(SocketType type, Wrap wrap) {
    return detail::adopt_pair(
        Pollable::Kind::other, "cannot open a socket pair",
        [type](std::array<NativeHandle, 2>& ends) { return os::open_unix_pair(type, ends); }, wrap);
}

void bind_to_name(PollableId socket, std::string_view name) {
    const std::string native = to_native(name);
    Pollable::get(socket)->call(("cannot bind to " + printable(name)).c_str(),
                                [&](NativeHandle handle) { return os::bind_unix(handle, native); });
}

void connect_to_name(PollableId socket, std::string_view name, Deadline deadline) {
    const std::string native = to_native(name);
    detail::keep_trying("cannot connect to " + printable(name), deadline, [&] {
        return Pollable::get(socket)->try_call([&](NativeHandle handle) { return os::connect_unix(handle, native); });
    });
}

}  // namespace

UnixStream UnixStream::connect(std::string_view name, Deadline deadline) {
    UnixStream stream(open_socket(SocketType::stream));
    connect_to_name(stream.id(), name, deadline);
    return stream;
}

std::pair<UnixStream, UnixStream> UnixStream::pair() {
    return open_pair(SocketType::stream, [](PollableId id) { return UnixStream(id); });
}

void UnixStream::shutdown_write() const {
    detail::shut_down(id(), os::Direction::write);
}

void UnixStream::shutdown_read() const {
    detail::shut_down(id(), os::Direction::read);
}

UnixListener UnixListener::bind(std::string_view name, std::uint16_t backlog) {
    UnixListener listener(open_socket(SocketType::stream));
    bind_to_name(listener.id(), name);
    Pollable::get(listener.id())->call("listen", [&](NativeHandle handle) { return os::listen(handle, backlog); });
    return listener;
}

UnixStream UnixListener::accept(Deadline deadline) const {
    return UnixStream(detail::accept_from(id(), Pollable::Kind::other, deadline));
}

UnixDatagramSocket UnixDatagramSocket::bind(std::string_view name) {
    UnixDatagramSocket socket(open_socket(SocketType::datagram));
    bind_to_name(socket.id(), name);
    return socket;
}

UnixDatagramSocket UnixDatagramSocket::connect(std::string_view name) {
    UnixDatagramSocket socket(open_socket(SocketType::datagram));
    connect_to_name(socket.id(), name, {});
    return socket;
}

std::pair<UnixDatagramSocket, UnixDatagramSocket> UnixDatagramSocket::pair() {
    return open_pair(SocketType::datagram, [](PollableId id) { return UnixDatagramSocket(id); });
}

}  // namespace weft::net
