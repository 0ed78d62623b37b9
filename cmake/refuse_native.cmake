# Read by cpack.
if(CPACK_LSFEM_NATIVE)
  message(FATAL_ERROR "This build runs only on processors like this one; make the package with scripts/package")
endif()
