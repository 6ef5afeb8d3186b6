# A source spends most of its compile time on the same few headers, so the sources that a target
# has in one folder are compiled as one. Names in their unnamed namespaces must therefore differ,
# which scripts/check_unity.py sees to.
# CMake's own UNITY_BUILD writes absolute paths, which keep copies of the checkout from sharing
# ccache's objects.

# grnm_unify_target(TARGET): leaves alone the sources marked SKIP_UNITY_BUILD_INCLUSION.
function(grnm_unify_target target)
  get_property(sources TARGET ${target} PROPERTY SOURCES)
  get_property(source_dir TARGET ${target} PROPERTY SOURCE_DIR)
  set(units)
  set(folders)
  foreach(source IN LISTS sources)
    cmake_path(ABSOLUTE_PATH source BASE_DIRECTORY ${source_dir} NORMALIZE OUTPUT_VARIABLE path)
    get_property(alone SOURCE ${path} TARGET_DIRECTORY ${target}
      PROPERTY SKIP_UNITY_BUILD_INCLUSION)
    if(alone OR NOT path MATCHES "\\.cpp$")
      list(APPEND units ${source})
      continue()
    endif()
    cmake_path(GET path PARENT_PATH folder)
    file(RELATIVE_PATH folder ${PROJECT_SOURCE_DIR} ${folder})
    string(MAKE_C_IDENTIFIER ${folder} folder)
    list(APPEND folders ${folder})
    list(APPEND in_${folder} ${path})
  endforeach()

  # At the top of the build even in a subproject, so that its paths, and so its objects, are the
  # same. The compiler follows ".." from the real folder, whatever links lead to it.
  file(REAL_PATH ${CMAKE_BINARY_DIR} binary_dir)
  list(REMOVE_DUPLICATES folders)
  foreach(folder IN LISTS folders)
    list(LENGTH in_${folder} count)
    if(count EQUAL 1)
      list(APPEND units ${in_${folder}})
      continue()
    endif()
    set(text)
    foreach(path IN LISTS in_${folder})
      file(RELATIVE_PATH path ${binary_dir}/unity/${target} ${path})
      string(APPEND text "#include \"${path}\"\n")
    endforeach()
    set(unit ${CMAKE_BINARY_DIR}/unity/${target}/${folder}.cpp)
    file(CONFIGURE OUTPUT ${unit} CONTENT "${text}" @ONLY)
    list(APPEND units ${unit})
  endforeach()
  set_property(TARGET ${target} PROPERTY SOURCES ${units})
endfunction()

# grnm_unify(DIRECTORY): every target defined in it or below, but for nanobind's own library.
function(grnm_unify directory)
  get_property(targets DIRECTORY ${directory} PROPERTY BUILDSYSTEM_TARGETS)
  list(FILTER targets EXCLUDE REGEX "^nanobind")
  foreach(target IN LISTS targets)
    grnm_unify_target(${target})
  endforeach()
  get_property(children DIRECTORY ${directory} PROPERTY SUBDIRECTORIES)
  foreach(child IN LISTS children)
    grnm_unify(${child})
  endforeach()
endfunction()
