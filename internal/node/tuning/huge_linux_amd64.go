package tuning

import (
	"bytes"
	"os"
	"runtime"
	"runtime/debug"
	"strings"

	"golang.org/x/sys/unix"
)

const (
	// smallPageBytes of a node's heap are left as they are, so that an idle node stays small.
	smallPageBytes = 16 << 20
	// The heap is claimed in pieces because Go clears all of one that overlaps used memory.
	pieceBytes = 8 << 20
	// maxHugeNodes bounds the address space that a large devnet claims.
	maxHugeNodes = 8
)

// preferHugePages acts on systems that give huge pages only on request, which Go never makes.
// They spare a node under load about a sixth of its time on a virtual machine.
func preferHugePages(nodes int) {
	mode, err := os.ReadFile("/sys/kernel/mm/transparent_hugepage/enabled")
	if err == nil && bytes.Contains(mode, []byte("[madvise]")) &&
		!strings.Contains(os.Getenv("GODEBUG"), "disablethp=1") {
		nodes = min(nodes, maxHugeNodes)
		_ = adviseHeap(nodes*smallPageBytes, nodes*nodeMemoryBytes) // A refusal costs only speed.
	}
}

// adviseHeap marks the addresses into which the heap will grow, between two sizes. It claims them
// without touching them and gives them back: Go keeps them mapped, and fills the lowest first.
func adviseHeap(from, to int) (err error) {
	defer debug.FreeOSMemory()
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	pieces := make([][]byte, to/pieceBytes)
	for i := 0; i < len(pieces) && err == nil; i++ {
		pieces[i] = make([]byte, pieceBytes)
		if i*pieceBytes >= from {
			err = unix.Madvise(pieces[i], unix.MADV_HUGEPAGE)
		}
	}
	runtime.KeepAlive(pieces)
	return err
}
