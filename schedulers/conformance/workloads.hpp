#pragma once

#include <span>

#include <weft/runtime.hpp>

#include "ledger.hpp"

namespace weft::conformance {

/// Makes a runtime call its policies in one way. It ends in whatever order they run its fibers.
struct Workload {
    /// Completes "while ...".
    const char* activity;
    /// Called from a pinned fiber.
    void (*run)(const Runtime& runtime, Ledger& ledger);
};

/// The simplest first, so that a mistake is found before it can corrupt the policy.
std::span<const Workload> workloads() noexcept;

}  // namespace weft::conformance
