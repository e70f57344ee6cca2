package tuning

// In a build with cgo, Pebble takes its cache from malloc. glibc gives threads arenas of their own, and in time each
// grows to hold most of that cache. This runs before Go starts any thread, so that all share one.

/*
#include <malloc.h>
#include <stdlib.h>

__attribute__((constructor)) static void shareOneArena(void) {
#ifdef M_ARENA_MAX
	if (getenv("MALLOC_ARENA_MAX") == NULL) {
		mallopt(M_ARENA_MAX, 1);
	}
#endif
}
*/
import "C"
