package tuning

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"
)

// advised reports whether the system has been asked for huge pages at an address.
func advised(t *testing.T, at *byte) bool {
	t.Helper()
	maps, err := os.ReadFile("/proc/self/smaps")
	if err != nil {
		t.Fatal(err)
	}
	address, inside := uintptr(unsafe.Pointer(at)), false
	for line := range strings.Lines(string(maps)) {
		var from, to uintptr
		if _, err := fmt.Sscanf(line, "%x-%x", &from, &to); err == nil {
			inside = from <= address && address < to
		} else if inside && strings.HasPrefix(line, "VmFlags:") {
			return slices.Contains(strings.Fields(line), "hg")
		}
	}
	t.Fatalf("%#x is not mapped", address)
	return false
}

// This rests on how Go maps its heap, which a new release may change.
func TestOnlyAGrownHeapAsksForHugePages(t *testing.T) {
	const from, to = 32 << 20, 256 << 20
	if err := adviseHeap(from, to); errors.Is(err, unix.EINVAL) {
		t.Skip("this kernel has no transparent huge pages")
	} else if err != nil {
		t.Fatal(err)
	}
	small, grown := make([]byte, from/4), make([]byte, to/2)
	if first, last := advised(t, &small[0]), advised(t, &grown[len(grown)-1]); first || !last {
		t.Errorf("huge pages for a small heap: %v; for a grown one: %v", first, last)
	}
	runtime.KeepAlive(small)
}
