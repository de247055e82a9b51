#pragma once

// The adaptor for Boost.Asio, 1.74 or later. It needs Boost's headers, so weft.hpp leaves it out.

#include <weft/asio/context.hpp>
#include <weft/asio/use_fiber.hpp>
