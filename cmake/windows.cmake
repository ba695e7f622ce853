# Links the addon to Node-API on Windows, and builds the helpers that the tests need there.
set(node_api_def ${PROJECT_SOURCE_DIR}/node_modules/node-api-headers/def/node_api.def)

if(ZIG)
  # zig cannot link a delay-load library, so this binary works only in an executable named node.exe.
  set(node_api_library ${PROJECT_BINARY_DIR}/node_api.lib)
  execute_process(
    COMMAND ${ZIG} dlltool -m arm64 -d ${node_api_def} -D node.exe -l ${node_api_library}
    COMMAND_ERROR_IS_FATAL ANY)
  target_link_libraries(keelson PRIVATE ${node_api_library} advapi32 ntdll user32)
  return()
elseif(MINGW)
  # A delay-load library, so that native/os/win32/mingw can bind it to any executable.
  set(node_api_library ${PROJECT_BINARY_DIR}/libnode_api.a)
  execute_process(
    COMMAND ${CMAKE_DLLTOOL} --input-def ${node_api_def} --dllname node.exe
            --output-delaylib ${node_api_library}
    WORKING_DIRECTORY ${PROJECT_BINARY_DIR}
    COMMAND_ERROR_IS_FATAL ANY)
  target_link_options(keelson PRIVATE -static -s)
else()
  set(node_api_library ${PROJECT_BINARY_DIR}/node_api.lib)
  execute_process(
    COMMAND ${CMAKE_AR} /def:${node_api_def} /out:${node_api_library} ${CMAKE_STATIC_LINKER_FLAGS}
    COMMAND_ERROR_IS_FATAL ANY)
  target_link_options(keelson PRIVATE /DELAYLOAD:NODE.EXE)
endif()
target_link_libraries(keelson PRIVATE ${node_api_library} delayimp advapi32 ntdll)

add_executable(win32-helper test/native/win32_helper.cpp)
add_executable(win32-family test/native/win32_family.cpp)
add_library(win32-faults MODULE test/native/win32_faults.cpp)
set_target_properties(win32-faults PROPERTIES PREFIX "" SUFFIX ".dll")
if(MINGW)
  target_link_options(win32-helper PRIVATE -static -municode -s)
  target_link_options(win32-family PRIVATE -static -municode -s)
  target_link_options(win32-faults PRIVATE -static -s)
endif()
