// Package netns tests networks of real processes, one to a network namespace, on Linux.
//
// The tests need root, iproute2 and nftables, and run only when asked for:
//
//	ALLOT_NETNS=1 go test -count=1 -v ./test/netns
//	ALLOT_NETNS=measure go test -count=1 -v ./test/netns
//
// The first injects faults. The second measures confirmation times, and also needs vde-switch and
// vde-wirefilter. Both run inside network, mount and process namespaces of their own, so the
// kernel removes all that they make, however they end, and no packet can leave the machine.
package netns
