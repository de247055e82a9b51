find_package(fmt CONFIG REQUIRED)
find_package(CLI11 REQUIRED)
find_path(HTTP_PARSER_INCLUDE_DIR http_parser.h REQUIRED)
find_library(HTTP_PARSER_LIBRARY http_parser REQUIRED)

add_custom_target(weft-examples)

function(weft_example name)
    add_executable(${name} ${ARGN})
    target_link_libraries(${name} PRIVATE weft::weft fmt::fmt)
    weft_strict_target(${name})
    add_dependencies(weft-examples ${name})
endfunction()

weft_example(custom_policy custom_policy.cpp)
weft_example(demo demo.cpp)
weft_example(hello hello.cpp)
weft_example(thread_pool_after thread_pool_after.cpp)
weft_example(thread_pool_before thread_pool_before.cpp)

weft_example(http_server http/main.cpp http/handler.cpp http/request_parser.cpp)
target_include_directories(http_server SYSTEM PRIVATE "${HTTP_PARSER_INCLUDE_DIR}")
target_link_libraries(http_server PRIVATE CLI11::CLI11 "${HTTP_PARSER_LIBRARY}")
