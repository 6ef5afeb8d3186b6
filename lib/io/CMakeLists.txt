grnm_require(FastFloat::fast_float FastFloat)
grnm_require(nlohmann_json::nlohmann_json nlohmann_json 3.11)
# The four decoders, not libarchive: loading it, libxml2 and ICU adds 2 ms to every start.
grnm_require(ZLIB::ZLIB ZLIB)
grnm_require(BZip2::BZip2 BZip2)
grnm_require(LibLZMA::LibLZMA LibLZMA)
grnm_require(Iconv::Iconv Iconv)
find_library(ZSTD_LIBRARY zstd REQUIRED)
find_path(ZSTD_INCLUDE_DIR zstd.h REQUIRED)

target_include_directories(grnm_objects SYSTEM PRIVATE ${ZSTD_INCLUDE_DIR})
target_link_libraries(grnm_objects PRIVATE
  FastFloat::fast_float nlohmann_json::nlohmann_json
  ZLIB::ZLIB BZip2::BZip2 LibLZMA::LibLZMA Iconv::Iconv ${ZSTD_LIBRARY})

# Optional: its checksum is several times as fast as zlib's.
find_library(DEFLATE_LIBRARY deflate)
find_path(DEFLATE_INCLUDE_DIR libdeflate.h)
if(DEFLATE_LIBRARY AND DEFLATE_INCLUDE_DIR)
  set_property(SOURCE npz/zip.cpp TARGET_DIRECTORY grnm_objects
    PROPERTY COMPILE_DEFINITIONS GRNM_LIBDEFLATE)
  set_property(SOURCE npz/zip.cpp TARGET_DIRECTORY grnm_objects
    PROPERTY SKIP_UNITY_BUILD_INCLUSION ON)
  target_include_directories(grnm_objects SYSTEM PRIVATE ${DEFLATE_INCLUDE_DIR})
  target_link_libraries(grnm_objects PRIVATE ${DEFLATE_LIBRARY})
endif()
