#include <weft/net/datagram_socket.hpp>

#include "io/socket_calls.hpp"

namespace weft::net {

void DatagramSocket::send(ConstBuffer data, Deadline deadline) const {
    detail::send_datagram(id(), data, nullptr, deadline);
}

Datagram DatagramSocket::receive(MutableBuffer buffer, Deadline deadline) const {
    return detail::receive_datagram(id(), buffer, nullptr, deadline);
}

void DatagramSocket::set_receive_buffer_size(std::size_t bytes) const {
    detail::set_option(id(), os::SocketOption::receive_buffer, bytes);
}

void DatagramSocket::set_send_buffer_size(std::size_t bytes) const {
    detail::set_option(id(), os::SocketOption::send_buffer, bytes);
}

}  // namespace weft::net
