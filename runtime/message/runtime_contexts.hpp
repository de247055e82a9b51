#pragma once

#include <memory>
#include <vector>

#include <weft/context.hpp>

#include "core/runtime_core.hpp"
#include "message/runtime_link.hpp"

namespace weft::detail {

/// What a runtime keeps for contexts, from the first time that one needs it.
class RuntimeContexts final : public RuntimeAttachment {
public:
    static RuntimeContexts& of(RuntimeCore& runtime);

    explicit RuntimeContexts(RuntimeCore& runtime);
    ~RuntimeContexts() override { link_->cut(); }
    RuntimeContexts(const RuntimeContexts&) = delete;
    RuntimeContexts& operator=(const RuntimeContexts&) = delete;

    const std::shared_ptr<RuntimeLink>& link() const noexcept { return link_; }
    const Context& of_scheduler(std::size_t index) const noexcept { return *schedulers_[index]; }

private:
    std::shared_ptr<RuntimeLink> link_;
    std::vector<std::unique_ptr<Context>> schedulers_;
};

}  // namespace weft::detail
