// Loads the plugin whose path is its argument, calls it on a thread, unloads it, and lets the
// thread end. Then does it all again.
#include <dlfcn.h>

#include <cstdio>
#include <future>
#include <thread>

int main(int argc, char** argv) {
  for (int round = 0; round < 2; ++round) {
    void* library = argc == 2 ? dlopen(argv[1], RTLD_NOW) : nullptr;
    if (library == nullptr) {
      std::fprintf(stderr, "%s\n", argc == 2 ? dlerror() : "give the plugin's path");
      return 2;
    }
    std::promise<int> result;
    std::promise<void> unloaded;
    std::thread worker{[&] {
      result.set_value(reinterpret_cast<int (*)()>(dlsym(library, "run"))());
      unloaded.get_future().wait();
    }};
    const int seen = result.get_future().get();
    dlclose(library);
    unloaded.set_value();
    worker.join();
    if (seen != 42) return 1;
  }
}
