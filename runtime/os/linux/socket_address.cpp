#include "os/linux/socket_address.hpp"

#include <arpa/inet.h>
#include <netdb.h>
#include <netinet/in.h>
#include <sys/un.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <memory>

#include <fmt/core.h>

#include "base/fail.hpp"
#include "base/immortal.hpp"
#include "os/linux/system_call.hpp"
#include "os/socket.hpp"

namespace weft::os {

using Family = net::Address::Family;

namespace {

class ResolverCategory final : public std::error_category {
public:
    const char* name() const noexcept override { return "resolver"; }
    std::string message(int code) const override { return gai_strerror(code); }
};

constinit detail::Immortal<ResolverCategory> resolver_category;

}  // namespace

SocketAddress::SocketAddress(const net::Address& address) noexcept {
    const auto store = [this](const auto& native) {
        size = sizeof native;
        std::memcpy(&storage, &native, size);
    };
    if (address.family == Family::v4) {
        sockaddr_in native{};
        native.sin_family = AF_INET;
        native.sin_port = htons(address.port);
        std::memcpy(&native.sin_addr, address.bytes.data(), sizeof native.sin_addr);
        store(native);
    } else {
        sockaddr_in6 native{};
        native.sin6_family = AF_INET6;
        native.sin6_port = htons(address.port);
        native.sin6_scope_id = address.scope;
        std::memcpy(&native.sin6_addr, address.bytes.data(), sizeof native.sin6_addr);
        store(native);
    }
}

// The kernel ends a path itself, and would take a NUL after an abstract name as part of it.
SocketAddress::SocketAddress(std::string_view unix_name) noexcept
    : size(static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + unix_name.size())) {
    sockaddr_un native{};
    static_assert(sizeof native.sun_path == longest_unix_name + 1);
    native.sun_family = AF_UNIX;
    unix_name.copy(native.sun_path, sizeof native.sun_path);
    std::memcpy(&storage, &native, sizeof native);
}

net::Address SocketAddress::to_address() const noexcept {
    net::Address address;
    if (storage.ss_family == AF_INET) {
        sockaddr_in native{};
        std::memcpy(&native, &storage, sizeof native);
        address.port = ntohs(native.sin_port);
        std::memcpy(address.bytes.data(), &native.sin_addr, sizeof native.sin_addr);
    } else {
        sockaddr_in6 native{};
        std::memcpy(&native, &storage, sizeof native);
        address.family = Family::v6;
        address.port = ntohs(native.sin6_port);
        address.scope = native.sin6_scope_id;
        std::memcpy(address.bytes.data(), &native.sin6_addr, sizeof native.sin6_addr);
    }
    return address;
}

std::optional<net::Address> parse_address(const std::string& host) noexcept {
    net::Address address;
    address.family = host.find(':') == std::string::npos ? Family::v4 : Family::v6;
    const int family = address.family == Family::v4 ? AF_INET : AF_INET6;
    return inet_pton(family, host.c_str(), address.bytes.data()) == 1 ? std::optional(address) : std::nullopt;
}

std::string format_address(const net::Address& address) {
    std::array<char, INET6_ADDRSTRLEN> text{};
    inet_ntop(address.family == Family::v4 ? AF_INET : AF_INET6, address.bytes.data(), text.data(), text.size());
    return address.scope == 0 ? text.data() : fmt::format("{}%{}", text.data(), address.scope);
}

std::vector<net::Address> look_up_host(const std::string& host) {
    addrinfo hints{};
    hints.ai_socktype = SOCK_STREAM;
    addrinfo* first = nullptr;
    if (const int code = getaddrinfo(host.c_str(), nullptr, &hints, &first)) {
        const auto error = code == EAI_SYSTEM ? last_error() : std::error_code(code, resolver_category.value);
        detail::fail(error, fmt::format("cannot resolve \"{}\"", host));
    }
    const std::unique_ptr<addrinfo, void (*)(addrinfo*)> owner(first, freeaddrinfo);
    std::vector<net::Address> addresses;
    for (const addrinfo* entry = first; entry != nullptr; entry = entry->ai_next) {
        SocketAddress native;
        std::memcpy(&native.storage, entry->ai_addr, entry->ai_addrlen);
        if (const net::Address address = native.to_address(); std::ranges::count(addresses, address) == 0) {
            addresses.push_back(address);
        }
    }
    return addresses;
}

}  // namespace weft::os
