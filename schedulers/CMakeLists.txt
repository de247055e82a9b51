target_sources(weft PRIVATE
    conformance/checked_policy.cpp
    conformance/ledger.cpp
    conformance/suite.cpp
    conformance/workloads.cpp
    earliest_deadline_first.cpp
    shared_queue.cpp
    strict_priority.cpp
    two_choices.cpp
    work_stealing.cpp
)
