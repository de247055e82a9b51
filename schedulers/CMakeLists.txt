target_sources(weft PRIVATE
    work_stealing.cpp
)
