#include <weft/net/udp.hpp>

#include "io/pollable.hpp"
#include "io/socket_calls.hpp"
#include "os/socket.hpp"

namespace weft::net {

using detail::Pollable;

UdpSocket UdpSocket::bind(std::string_view host, std::uint16_t port) {
    return detail::open_first(
        resolve(host, port), [](const Address& address) { return bind(address); }, detail::is_not_on_this_machine);
}

UdpSocket UdpSocket::bind(const Address& address) {
    UdpSocket socket(Pollable::adopt(os::open_socket(address.family, os::SocketType::datagram), Pollable::Kind::other,
                                     "cannot open a socket"));
    detail::bind_to(socket.id(), address);
    return socket;
}

void UdpSocket::connect(std::string_view host, std::uint16_t port, Deadline deadline) const {
    detail::open_first(
        resolve(host, port, deadline), [this](const Address& peer) { connect(peer); },
        [](std::error_code) { return true; });
}

void UdpSocket::connect(const Address& peer) const {
    Pollable::get(id())->call(("cannot connect to " + peer.to_string()).c_str(),
                              [&](NativeHandle handle) { return os::connect(handle, peer); });
}

void UdpSocket::send_to(ConstBuffer data, const Address& peer, Deadline deadline) const {
    detail::send_datagram(id(), data, &peer, deadline);
}

UdpDatagram UdpSocket::receive_from(MutableBuffer buffer, Deadline deadline) const {
    Address sender;
    const Datagram datagram = detail::receive_datagram(id(), buffer, &sender, deadline);
    return {datagram, sender};
}

Address UdpSocket::local_address() const {
    return detail::local_address_of(id());
}

Address UdpSocket::peer_address() const {
    return detail::peer_address_of(id());
}

}  // namespace weft::net
