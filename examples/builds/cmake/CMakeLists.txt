cmake_minimum_required(VERSION 3.21)
project(spacer NONE)

find_program(CAGD cagd REQUIRED)

# cagd_mesh(OUTPUT SCENE [FLAGS...]) makes OUTPUT in the build folder.
function(cagd_mesh output scene)
  cmake_path(ABSOLUTE_PATH scene NORMALIZE)
  cmake_path(ABSOLUTE_PATH output BASE_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")
  add_custom_command(
    OUTPUT "${output}"
    COMMAND "${CAGD}" build "${scene}" -o "${output}" --depfile "${output}.d" ${ARGN}
    DEPENDS "${scene}"
    DEPFILE "${output}.d"
    VERBATIM)
endfunction()

cagd_mesh(spacer.stl ../spacer.cagd -D height=12)
add_custom_target(meshes ALL DEPENDS spacer.stl)
