/* Preloaded, it kills the process before its KILL_AT-th renaming of a file or removal of a folder.
   MPI's own files have absolute paths, and do not count. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <signal.h>
#include <stdlib.h>

static void step(const char* path) {
  static int steps = 0;
  if (path[0] != '/' && ++steps == atoi(getenv("KILL_AT"))) raise(SIGKILL);
}

int rename(const char* from, const char* to) {
  step(to);
  return ((int (*)(const char*, const char*))dlsym(RTLD_NEXT, "rename"))(from, to);
}

int rmdir(const char* path) {
  step(path);
  return ((int (*)(const char*))dlsym(RTLD_NEXT, "rmdir"))(path);
}
